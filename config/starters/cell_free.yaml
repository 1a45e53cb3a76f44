# Many access points serve all users together. Run it with: pilotlab run
# README.md explains every key.
run: [mine]
drops: 50                        # random placements of access points and users
users: [12]                      # in all
network: {service: cell_free, layout: random, side_m: 500, cells: 25, antennas: 2, height_m: 10,
          pilot_length: 5, pathloss_exponent: 3.67, pathloss_intercept_db: 30.5, uplink_snr_db: 114}
studies:
  mine:
    title: A small cell-free network
    figures: [cdf, layout]
    compare:
      - &greedy {scheme: partial_mmse, codebooks: [orthogonal], assignment: greedy,
                 correlation: known, link: uplink, bound: estimate}
      - {<<: *greedy, codebooks: [mub], assignment: random}
