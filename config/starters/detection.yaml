# Which devices are active? Run it with: pilotlab run
# README.md explains every key.
run: [mine]
drops: 300
users: [10, 15, 20, 25]          # active devices
metrics: [detection]
network: {cells: 1, pool: 169, antennas: 32, pilot_length: 13, pathloss_exponent: 0, uplink_snr_db: 10}
studies:
  mine:
    title: Missed devices, by codebook and detector
    figures: [errors, roc]
    compare:
      - {codebooks: [mub_phase, random_phase], detector: [ml, matched_filter]}
