# The running example of Björnson, Hoydis and Sanguinetti, Massive MIMO Networks (2017), with
# M = 100, K = 10 and pilot reuse 1. docs/findings/textbook.md sets the results beside the published ones.
#   snakemake --cores 8 --configfile config/examples/textbook.yaml

run: [textbook]
drops: 30

studies:
  textbook:
    title: The textbook's running example
    description: Five schemes in both directions, with known covariances and the training overhead.
    users: [10]
    figures: [layout, cdf, tradeoff]
    preset: textbook
    compare:
      - &up {scheme: multicell_mmse, codebooks: [reuse], link: uplink, bound: estimate}
      - {<<: *up, scheme: single_cell_mmse}
      - {<<: *up, scheme: rzf}
      - {<<: *up, scheme: local_zf}
      - {<<: *up, scheme: mr}
      - &down {scheme: multicell_mmse, codebooks: [reuse], link: downlink}
      - {<<: *down, scheme: single_cell_mmse}
      - {<<: *down, scheme: rzf}
      - {<<: *down, scheme: local_zf}
      - {<<: *down, scheme: mr}
