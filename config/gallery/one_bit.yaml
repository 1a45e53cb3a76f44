# Atzeni and Tölli, Channel Estimation and Data Detection Analysis of Massive MIMO With 1-Bit ADCs
# (2022): the error of three estimators against the SNR. docs/findings/gallery.md has the figure.
#   pilotlab run --configfile one_bit.yaml

drops: 1000
estimator_files: {scaled_ls: one_bit.py, best_scaled_ls: one_bit.py}

studies:
  one_bit:
    title: Estimation behind converters of one bit
    users: [4]
    metrics: [nmse]
    figures: [curves]
    network: {cells: 1, antennas: 64, pilot_length: 32, pilot_energy_grows: true, pathloss_exponent: 0, adc_bits: 1}
    sweep: {uplink_snr_db: [-10, -5, 0, 5, 10, 15, 20, 30, 40]}
    compare:
      - {label: Bussgang LMMSE, codebooks: [dft], assignment: in_order, gains: known}
      - {label: scaled LS, codebooks: [dft], assignment: in_order, estimator: scaled_ls}
      - {label: LS at the best scale, codebooks: [dft], assignment: in_order, estimator: best_scaled_ls}
