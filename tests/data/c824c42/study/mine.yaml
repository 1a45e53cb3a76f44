run: [bounds, city]
drops: 40
users: [2, 3]
network: {antennas: 12, pilot_length: 3}
figures: [mean]
assignment_files: {backwards: mine.py}
scheme_files: {whitened: mine.py}
studies:
  bounds:
    realisations: 20
    network: {cells: 4, layout: square, fading: small_angle_scattering, coherence_block: 14}
    compare:
      - {scheme: local_zf, codebooks: [orthogonal], bound: estimate}
      - {scheme: multicell_mmse, codebooks: [reuse], correlation: known, link: uplink, bound: best, only_users: 2}
      - {scheme: whitened, codebooks: [mub], bound: estimate, only_users: 2}
  city:
    shard_drops: 25
    network: {gain_map: {path: map.csv, unit: loss_db}, uplink_snr_db: 100, downlink_snr_db: 100}
    compare:
      - {scheme: local_zf, codebooks: [orthogonal], only_users: 2}
      - {scheme: full_pilot_zf, codebooks: [orthogonal], assignment: [local, backwards], power_exponent: -0.2, only_users: 2}
