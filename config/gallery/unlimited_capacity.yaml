# Björnson, Hoydis and Sanguinetti, Massive MIMO Has Unlimited Capacity (2018): the uplink against M.
# docs/findings/gallery.md has the figure.
#   pilotlab run --configfile unlimited_capacity.yaml

drops: 4                         # The users stay where they are, so only the fading differs.
realisations: 250
layout_files: {cell_edge: unlimited_capacity.py}
scheme_files: {multicell_zf: unlimited_capacity.py}

studies:
  unlimited_capacity:
    title: Massive MIMO has unlimited capacity
    preset: textbook
    users: [2]
    figures: [curves]
    network:
      layout: cell_edge
      pilot_length: 2
      fading: exponential
      correlation_phase: bearing
      bandwidth_hz: 10e6
      noise_figure_db: 10
    networks:
      together: {cells: 4}
      in turns: {cells: 1, time_share: 0.25}
    sweep: {antennas: [10, 17, 28, 46, 77, 129, 215, 359, 599, 1000]}
    compare:
      - &all {label: M-MMSE, scheme: multicell_mmse, codebooks: [dft], assignment: in_order,
              link: uplink, bound: estimate, only_networks: [together]}
      - {<<: *all, label: S-MMSE, scheme: single_cell_mmse}
      - {<<: *all, label: MR, scheme: mr}
      - {<<: *all, label: M-ZF, scheme: multicell_zf}
      - {<<: *all, label: time splitting, scheme: partial_mmse, only_networks: [in turns]}
