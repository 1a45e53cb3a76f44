# Ganesan, Björnson and Larsson, Clustering-Based Activity Detection Algorithms for Grant-Free Random
# Access in Cell-Free Massive MIMO (2021): misses against false alarms. See docs/findings/gallery.md.
#   pilotlab run --configfile grant_free.yaml

drops: 400
power_files: {to_target: grant_free.py}

studies:
  grant_free:
    title: Grant-free access in a cell-free network
    users: [40]                  # on average
    metrics: [detection]
    figures: [roc]
    network:
      service: cell_free
      layout: random
      side_m: 2000
      cells: 20
      antennas: 2
      pool: 400
      activity: independent
      pilot_length: 40
      pathloss_exponent: 3.67
      pathloss_intercept_db: 30.5
      shadowing_db: 4
      uplink_snr_db: 132.01      # 200 mW, over −109 dBm of noise
    compare:
      - {label: joint ML, codebooks: [gaussian], device_gains: known, uplink_power: to_target}
