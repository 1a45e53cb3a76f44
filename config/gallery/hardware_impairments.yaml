# Björnson, Hoydis, Kountouris and Debbah, Massive MIMO Systems With Non-Ideal Hardware (2014):
# Figure 3, the error of the estimates. docs/findings/gallery.md has the figure.
#   pilotlab run --configfile hardware_impairments.yaml

drops: 20
realisations: 1000

studies:
  hardware_impairments:
    title: Estimation with distorting hardware
    users: [1]
    metrics: [nmse]
    figures: [curves]
    network: {cells: 1, antennas: 50, pilot_length: 1, pathloss_exponent: 0, fading: exponential, correlation_factor: 0.7}
    networks:
      ideal: {}
      EVM 5%: {user_evm: 0.05, station_evm: 0.05}
      EVM 10%: {user_evm: 0.1, station_evm: 0.1}
      EVM 15%: {user_evm: 0.15, station_evm: 0.15}
    sweep: {uplink_snr_db: [0, 5, 10, 15, 20, 25, 30, 35, 40]}
    compare:
      - {label: LMMSE, codebooks: [dft], correlation: known}
      - {label: ignoring distortion, codebooks: [dft], correlation: known, hardware: ignored,
         only_networks: [EVM 5%, EVM 10%, EVM 15%]}
