# A trained network beside the built-in estimators. It needs PyTorch; see docs/how-to/train.md.
#   pilotlab run --configfile config/examples/denoiser.yaml

run: [denoiser]
drops: 200
users: [3]
metrics: [rate, nmse]
estimator_files: {denoiser: denoiser.py}

studies:
  denoiser:
    network: {antennas: 32, fading: local_scattering}
    compare:
      - &task {scheme: multicell_mmse, codebooks: [mub], estimator: denoiser}
      - {<<: *task, estimator: ls}
      - {<<: *task, estimator: mmse, correlation: [unknown, sample, mixture, learned, known]}
