# What is left of the textbook's running example if no station is given the covariances?
#   snakemake --cores 8 --configfile config/examples/learned_textbook.yaml

run: [learned_textbook]
drops: 30

studies:
  learned_textbook:
    title: Learned angles in the textbook's running example
    description: Multicell MMSE in both directions, with the true covariances and without them.
    users: [10]
    realisations: 20
    figures: [angles, tradeoff]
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
      - scheme: multicell_mmse
        codebooks: [random_unitary, reuse]
        correlation: [unknown, learned, known]
        link: [uplink, downlink]
        bound: best
