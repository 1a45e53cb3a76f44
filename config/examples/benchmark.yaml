# The benchmark of channel estimators under pilot contamination. It needs Sionna.
# docs/findings/benchmark.md has its table, and docs/how-to/train.md shows how to join it.
#   pilotlab run --configfile config/examples/benchmark.yaml

run: [benchmark]
drops: 200
realisations: 8  # so that the 5th percentile is that of the users' mean rates
users: [3, 7]
metrics: [rate, nmse]
network: {antennas: 32, min_gain_db: -125, uplink_snr_db: 118, downlink_snr_db: 118}

studies:
  benchmark:
    title: Estimators under pilot contamination
    description: >
      Seven cells with 32 antennas, and codes of 7 symbols. All cells share the DFT's codes, and the
      MUB's overlap. Munich's map data are © OpenStreetMap contributors, under the ODbL.
    figures: [leads]
    networks:
      UMi: &umi {scenario: umi, scenario_points: 200}
      UMa: &uma {scenario: uma, scenario_points: 200}
      Munich: &munich {gain_map: munich_paths.npz, training_share: 0.5}
    compare:
      - &task {scheme: multicell_mmse, codebooks: [dft, mub]}
      - {<<: *task, estimator: ls}
      - {<<: *task, correlation: [sample, mixture, learned]}
      - {<<: *task, correlation: mixture, gains: known}
      - {<<: *task, correlation: mixture, trained_on: *umi, only_networks: [UMa, Munich]}
      - {<<: *task, correlation: mixture, trained_on: *munich, only_networks: [UMi, UMa]}
      - {<<: *task, estimator: perfect, codebooks: [dft]}
