# How well are the channels estimated? Run it with: pilotlab run
# README.md explains every key.
run: [mine]
drops: 300                       # random placements of the users
users: [3]                       # in each cell
metrics: [nmse]
network: {cells: 7, antennas: 64, pilot_length: 7}
studies:
  mine:
    title: The error of the estimates, against the SNR
    figures: [sweep]
    sweep: {uplink_snr_db: [10, 20, 30, 40]}
    compare:
      - {codebooks: [orthogonal, mub], estimator: [ls, mmse]}
