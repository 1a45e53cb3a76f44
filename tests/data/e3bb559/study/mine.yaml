run: [traced, powers]
drops: 12
users: [2]
network: {antennas: 12, pilot_length: 3}
figures: [mean]
scheme_files: {loaded: {path: mine.py, data: tables}}
studies:
  traced:
    network: {gain_map: paths.npz, antenna_rows: 2, diffuse_share: 0.1, uplink_snr_db: 118, downlink_snr_db: 118}
    compare:
      - {scheme: multicell_mmse, codebooks: [mub], correlation: [learned, known]}
      - {scheme: local_zf, codebooks: [orthogonal], assignment: spectral}
  powers:
    realisations: 20
    network: {cells: 3}
    sweep: {uplink_snr_db: [20, 30]}
    figures: [sweep]
    compare:
      - {scheme: loaded, codebooks: [mub], uplink_power: gap}
      # The name of its folder has 216 characters.
      - scheme: single_cell_mmse
        codebooks: [mub]
        gains: map
        known_codes: all
        assignment: coordinated
        assignment_error_db: 1.5
        bound: hardening
        uplink_power: fractional
        compensation: 0.25
        full_power_gain_db: -20.5
        downlink_power: max_product
