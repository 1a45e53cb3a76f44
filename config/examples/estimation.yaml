# How good are the paper's own estimates of gains and channels, beside least squares and MMSE?
# Does a better estimate give a better rate? docs/findings/estimation.md has the answers.
run: [estimation, estimation_by_snr, estimation_by_length]
metrics: [rate, nmse, gain_error]
drops: 2000
studies:
  estimation:
    title: The paper's estimates
    users: [1, 3, 5, 7]
    figures: [mean, cdf, beta, league]
    compare:
      - {scheme: local_zf, codebooks: [orthogonal, mub]}
      - {scheme: nulling_zf, codebooks: [mub, random_unitary], beta: [0, 1]}
      - {scheme: nulling_zf, codebooks: [mub], beta: 0.1}
      - {scheme: multicell_mmse, codebooks: [orthogonal], gains: [nnls, known]}
      - {scheme: multicell_mmse, codebooks: [mub], gains: [nnls, map, known]}

  estimation_by_snr:
    title: Estimates against the SNR
    metrics: [nmse, gain_error]
    users: [3]
    sweep: {uplink_snr_db: [0, 10, 20, 30, 40, 50]}
    figures: [sweep]
    compare: &estimators
      - {codebooks: [orthogonal, zadoff_chu], estimator: ls}
      - {codebooks: [orthogonal, zadoff_chu], gains: [nnls, known]}

  estimation_by_length:
    title: Estimates against the pilots' length
    metrics: [nmse, gain_error]
    users: [3]
    network: {pilot_energy_grows: false}   # as in the paper, a longer pilot has no more energy
    sweep: {pilot_length: [3, 5, 7, 11, 17, 31]}
    figures: [sweep]
    compare: *estimators
