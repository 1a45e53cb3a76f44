# What does a station gain by learning delays too? It needs Sionna; see docs/findings/grid.md.
#   pilotlab run --configfile config/examples/delays.yaml

run: [delays]
drops: 10
users: [3, 7]
network: {antennas: 64, min_gain_db: -125, scenario_points: 100, scenario_samples: 1}

studies:
  delays:
    title: Learned angles and delays on 3GPP's channels, over 5 and 20 MHz
    description: >
      The downlink of a slot with one pilot symbol, its first. A real radio has errors of 10° and 1 dB
      on each antenna, timing errors of up to 1 µs, and users at 30 km/h.
    figures: [leads, grid]
    sweep: {subcarriers: [168, 672]}
    networks:
      UMi: &umi {scenario: umi}
      UMa: &uma {scenario: uma}
      UMi, planar: {<<: [*umi, &planar {antenna_rows: 4}]}
      UMa, planar: {<<: [*uma, *planar]}
      UMi, real:
        <<: [*umi, &real {phase_error_deg: 10, amplitude_error_db: 1, timing_error_s: 1e-6, speed_kmh: 30}]
      UMa, real: {<<: [*uma, *real]}
      UMi, planar, real: {<<: [*umi, *planar, *real]}
      UMa, planar, real: {<<: [*uma, *planar, *real]}
    compare:
      - {label: baseline, scheme: local_zf, codebooks: [dft]}
      - &joint {label: "DFT, average profiles", scheme: multicell_mmse, codebooks: [dft]}
      - {<<: *joint, label: "DFT, learned", correlation: learned}
      - {<<: *joint, label: "MUB, learned", codebooks: [mub_phase], correlation: learned}
      - {<<: *joint, label: perfect knowledge, estimator: perfect}
