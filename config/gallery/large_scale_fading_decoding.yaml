# Van Chien, Mollén and Björnson, Large-Scale-Fading Decoding in Cellular Massive MIMO Systems With
# Spatially Correlated Channels (2019): Figure 6. docs/findings/gallery.md has the figure.
# The four stations decode together, so they are the access points of a cell-free network.
#   pilotlab run --configfile large_scale_fading_decoding.yaml

drops: 16
layout_files: {four_cells: large_scale_fading_decoding.py}
scheme_files: {own_users_estimate: large_scale_fading_decoding.py}
weight_files: {as_if_uncorrelated: large_scale_fading_decoding.py}

studies:
  large_scale_fading_decoding:
    title: Large-scale fading decoding in four cells
    preset: cell_free_book
    users: [20]
    figures: [curves]
    network:
      layout: four_cells
      cells: 4
      pilot_length: 5
      fading: exponential
      correlation_phase: bearing
      uplink_power_dbm: 23.01
      noise_figure_db: 5
    sweep: {antennas: [100, 150, 200, 250, 300]}
    compare:
      - &one {label: one layer, scheme: mr, codebooks: [dft], assignment: in_order, clusters: master,
              processing: distributed, weights: equal, link: uplink}
      - &two {<<: *one, label: two layers, scheme: own_users_estimate, clusters: all, weights: optimal}
      - &rough {<<: *two, label: "two layers, approximate", weights: as_if_uncorrelated}
      - {<<: *one, label: "one layer, best powers", uplink_power: sum_rate}
      - {<<: *two, label: "two layers, best powers", uplink_power: sum_rate}
      - {<<: *rough, label: "two layers, approximate, best powers", uplink_power: sum_rate}
