# The running example of Demir, Björnson and Sanguinetti, Foundations of User-Centric Cell-Free
# Massive MIMO (2021). See docs/findings/cell-free.md.
#   pilotlab run --configfile config/examples/cell_free.yaml

run: [cell_free]
drops: 100
users: [40]
preset: cell_free_book

studies:
  cell_free:
    title: The cell-free book's example
    figures: [layout, cdf, league]
    compare:
      - &uplink {scheme: partial_mmse, codebooks: [dft], link: uplink, bound: estimate}
      - {<<: *uplink, scheme: multicell_mmse}
      - {<<: *uplink, scheme: mr}
      - &both {<<: *uplink, link: [uplink, downlink], bound: hardening}
      - {<<: *both, processing: distributed}
      - {<<: *both, processing: distributed, scheme: multicell_mmse, weights: optimal}
      - {<<: *both, processing: distributed, scheme: mr}
