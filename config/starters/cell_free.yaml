# Many access points serve all users together. Run it with: pilotlab run
# README.md explains every key.
run: [mine]
drops: 50                        # random placements of access points and users
users: [12]                      # in all
preset: cell_free_book
network: {side_m: 500, cells: 25, antennas: 2, pilot_length: 5}
studies:
  mine:
    title: A small cell-free network
    figures: [cdf, layout]
    compare:
      - &greedy {scheme: partial_mmse, codebooks: [orthogonal], clusters: strongest, link: uplink, bound: estimate}
      - {<<: *greedy, codebooks: [mub], assignment: random}
