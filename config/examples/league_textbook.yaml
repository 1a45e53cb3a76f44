# Does the league table of the study `improved` hold in the textbook's network, in its measure?
#   snakemake --cores 8 --configfile config/examples/league_textbook.yaml

run: [league_textbook]
drops: 30

studies:
  league_textbook:
    title: The league of designs in the textbook's network
    description: Five users a cell on ten pilots, with known covariances, on the downlink.
    users: [5]
    realisations: 50
    figures: [league, tradeoff, plan]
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
      uplink_snr_db: 113.99
      downlink_snr_db: 113.99
      coherence_block: 200
      pilot_energy_grows: true
    compare:
      - {scheme: local_zf, codebooks: [orthogonal], bound: best}
      - &mmse {scheme: multicell_mmse, codebooks: [orthogonal, reuse, designed], correlation: known, bound: best}
      - {<<: *mmse, codebooks: [orthogonal], assignment: [local, smart, coordinated, spectral]}
      - {<<: *mmse, codebooks: [designed], assignment: spectral}
      - {<<: *mmse, codebooks: [tilted], assignment: local}
