# Özdogan, Björnson and Larsson, Massive MIMO With Spatially Correlated Rician Fading Channels (2019):
# Figure 1, the uplink against M. docs/findings/gallery.md has the figure.
#   pilotlab run --configfile rician.yaml

drops: 8
realisations: 50
layout_files: {rician: rician.py, rayleigh: rician.py}
fading_files: {clusters: rician.py}

studies:
  rician:
    title: Spatially correlated Rician fading
    preset: textbook
    users: [10]
    figures: [curves]
    network: {fading: clusters, line_of_sight: fixed}
    networks: {Rician: {layout: rician}, Rayleigh: {layout: rayleigh}}
    sweep: {antennas: [10, 20, 30, 40, 50, 60, 70, 80, 90, 100]}
    compare:
      - &mmse {label: MMSE, scheme: mr, codebooks: [dft], assignment: in_order, link: uplink,
               bound: hardening, beam_norm: mean_energy}
      - {<<: *mmse, label: EW-MMSE (Rician), estimator: element_wise, only_networks: [Rician]}
      - {<<: *mmse, label: LS, estimator: ls}
