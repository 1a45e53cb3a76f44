# Do the paper's codes, handed out at random, match greedy assignment of orthogonal pilots?
# The network is that of cell_free.yaml. See docs/findings/cell-free.md.
#   pilotlab run --configfile config/examples/cell_free_codes.yaml

run: [cell_free_codes]
drops: 50
users: [40]
preset: cell_free_book
network: {pilot_length: 11}      # a prime, which has a whole set of unbiased bases

studies:
  cell_free_codes:
    title: Unbiased bases against greedy assignment, with the same clusters
    figures: [league, cdf]
    compare:
      - &greedy
        scheme: partial_mmse
        codebooks: [dft]
        clusters: strongest      # since per_pilot would favour codes that nobody shares
        correlation: [known, unknown]
        gains: [known, nnls, ml]
        processing: [centralized, distributed]
        link: uplink
      - {<<: *greedy, codebooks: [mub_phase], assignment: random}
