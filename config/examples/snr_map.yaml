# Where non-orthogonal pilots win: a map over the uplink SNR and K.
run: [snr_map]
studies:
  snr_map:
    title: Where non-orthogonal pilots win
    users: [1, 2, 4, 7]
    sweep: {uplink_snr_db: [0, 15, 30, 45]}
    figures: [sweep_map]
    compare:
      - {scheme: local_zf, codebooks: [orthogonal]}
      - {scheme: nulling_zf, codebooks: [mub], beta: 0}
      - {scheme: multicell_mmse, codebooks: [mub]}
