# The running example of Björnson, Hoydis and Sanguinetti, Massive MIMO Networks (2017), with
# M = 100, K = 10 and pilot reuse 1. docs/findings/textbook.md sets the results beside the published ones.
#   snakemake --cores 8 --configfile config/examples/textbook.yaml

run: [textbook]
drops: 30

studies:
  textbook:
    title: The textbook's running example
    description: Five schemes in both directions, with known covariances and the training overhead.
    users: [10]
    realisations: 100
    figures: [layout, cdf, tradeoff]
    network:
      layout: square
      cells: 16
      radius_m: 125
      radius_to: edge
      min_distance_m: 35
      pathloss_exponent: 3.76
      pathloss_intercept_db: 35.3
      shadowing_db: 10
      association: redraw
      fading: small_angle_scattering
      angular_spread_deg: 10
      antennas: 100
      pilot_length: 10
      uplink_snr_db: 113.99      # 20 dBm, over −94 dBm of noise
      downlink_snr_db: 113.99
      coherence_block: 200
      pilot_energy_grows: true
    compare:
      - &up {scheme: multicell_mmse, codebooks: [reuse], correlation: known, link: uplink, bound: estimate}
      - {<<: *up, scheme: single_cell_mmse}
      - {<<: *up, scheme: rzf}
      - {<<: *up, scheme: local_zf}
      - {<<: *up, scheme: mr}
      - &down {scheme: multicell_mmse, codebooks: [reuse], correlation: known, link: downlink, bound: best}
      - {<<: *down, scheme: single_cell_mmse}
      - {<<: *down, scheme: rzf}
      - {<<: *down, scheme: local_zf}
      - {<<: *down, scheme: mr}
