# Björnson and Sanguinetti, Making Cell-Free Massive MIMO Competitive With MMSE Processing and
# Centralized Implementation (2020): Figure 2a. docs/findings/gallery.md has the figure.
#   pilotlab run --configfile competitive_cell_free.yaml

drops: 30
realisations: 200
layout_files: {same_people: competitive_cell_free.py}

studies:
  competitive_cell_free:
    title: Cells and access points, for the same people
    preset: textbook
    figures: [cdf]
    network: {layout: same_people, noise_figure_db: 5}
    networks:
      cellular: {users: 10, cells: 4, antennas: 100, fading: local_scattering, angular_spread_deg: 15}
      cell-free: {users: 40, service: cell_free, cells: 400, antennas: 1, fading: rayleigh}
    compare:
      - &cells {label: cellular, scheme: multicell_mmse, codebooks: [dft], assignment: in_order,
                link: uplink, bound: estimate, only_networks: [cellular]}
      - &centre {<<: *cells, label: level 4, clusters: all, only_networks: [cell-free]}
      - &local {<<: *centre, label: level 3, processing: distributed, weights: optimal, bound: hardening}
      - {<<: *local, label: level 2, weights: equal}
      - {<<: *local, label: level 1, weights: best_rate, bound: estimate}
