# Björnson and Sanguinetti, Scalable Cell-Free Massive MIMO Systems (2020): Figure 5a, the uplink.
# docs/findings/gallery.md has the figure.
#   pilotlab run --configfile scalable_cell_free.yaml

drops: 25
cluster_files: {by_pilot: scalable_cell_free.py}

studies:
  scalable_cell_free:
    title: Scalable cell-free massive MIMO
    preset: cell_free_book
    users: [100]
    figures: [cdf]
    network:
      side_m: 2000
      cells: 400
      antennas: 1
      fading: rayleigh
      pathloss_exponent: 3.76
      pathloss_intercept_db: 35.3
      shadowing_db: 10
      shadowing_distance_m: 0
    compare:
      - &all {label: MMSE (all), scheme: multicell_mmse, codebooks: [dft], clusters: all, link: uplink, bound: estimate}
      - {<<: *all, label: P-MMSE (scalable), scheme: partial_mmse, clusters: by_pilot}
      - &local {<<: *all, label: L-MMSE (all), processing: distributed, weights: equal, bound: hardening}
      - {<<: *local, label: LP-MMSE (scalable), scheme: partial_mmse, clusters: by_pilot}
      - {<<: *local, label: MR (all), scheme: mr}
