# How many active devices can each codebook carry? See docs/findings/activity.md.
# The study seven_cells needs Sionna. Without it, add --config run=activity.
#   pilotlab run --configfile config/examples/activity.yaml

run: [activity, seven_cells]
metrics: [detection]
figures: [capacity, sweep, roc]
design_effort: 0.1
compare:
  - {codebooks: [mub_phase, zadoff_chu, grassmannian, random_phase]}

studies:
  activity:
    title: One cell of 110 devices with equal gains
    drops: 250
    users: [3, 5, 7, 9, 12, 15, 19, 24, 30, 37, 45]
    network: {cells: 1, pool: 110, pathloss_exponent: 0, uplink_snr_db: 10, pilot_energy_grows: false}
    sweep: {antennas: [16, 32, 64], pilot_length: [11, 13, 17]}

  seven_cells:
    title: Seven cells of 22 devices, with power control
    drops: 150
    users: [1, 2, 3, 4, 5, 7, 10]
    network: {pool: 22, pilot_length: 13, antennas: 32}
    networks:
      hexagons: {}
      UMi: {scenario: umi}
      UMi, late: {scenario: umi, pilot_spacing_hz: 30e3, timing_error_s: 0.25e-6}
      UMi, later: {scenario: umi, pilot_spacing_hz: 30e3, timing_error_s: 1e-6}
    compare:
      - codebooks: [mub_phase, zadoff_chu, grassmannian, random_phase]
        uplink_power: fractional
        compensation: 1
        device_gains: known
