# Liu, Zhang, Jin and Ai, Graph Coloring Based Pilot Assignment for Cell-Free Massive MIMO Systems
# (2020): the uplink's rates. docs/findings/gallery.md has the figure.
#   pilotlab run --configfile graph_colouring.yaml

drops: 500
assignment_files: {colouring: graph_colouring.py}

studies:
  graph_colouring:
    title: Pilot assignment by graph colouring
    preset: cell_free_book
    users: [40]
    figures: [cdf]
    rate_unit: Mbit/s
    network:
      antennas: 1
      fading: rayleigh
      pathloss: three_slope
      shadowing_db: 8
      shadowing_distance_m: 0
      noise_figure_db: 9
      time_share: 0.5            # The downlink has the other half.
    compare:
      - &random {label: "random, full power", scheme: mr, codebooks: [dft], assignment: independent,
                 clusters: all, processing: distributed, weights: equal, link: uplink}
      - {<<: *random, label: "colouring, full power", assignment: colouring}
      - {<<: *random, label: "random, max-min", uplink_power: max_min}
      - {<<: *random, label: "colouring, max-min", assignment: colouring, uplink_power: max_min}
