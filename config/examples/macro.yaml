# Nineteen macro cells with shadowing and correlated fading. No MUB has 19 bases of length 8,
# so the non-orthogonal codebook is designed. Correlated fading draws every antenna: it is slow.
run: [macro]
drops: 500
studies:
  macro:
    title: A 19-cell macro network
    users: [2, 3]
    network:
      cells: 19
      antennas: 64
      pilot_length: 8
      radius_m: 300
      min_distance_m: 35
      pathloss_exponent: 3.76
      pathloss_intercept_db: 15.3    # with the exponent, a loss of 128.1 dB at 1 km
      shadowing_db: 8
      fading: local_scattering
      angular_spread_deg: 15
      uplink_snr_db: 125             # transmit power over noise power
      downlink_snr_db: 135
    compare:
      - {scheme: local_zf, codebooks: [orthogonal]}
      - {scheme: full_pilot_zf, codebooks: [planned]}
      - {scheme: multicell_mmse, codebooks: [designed]}
