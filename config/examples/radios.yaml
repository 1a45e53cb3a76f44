# Which leads survive 3GPP's channels and a real radio? It needs Sionna; see docs/findings/radios.md.
# multipath.yaml has the credit of Munich's paths.
#   pilotlab run --configfile config/examples/radios.yaml

run: [radios]
drops: 400
users: [3, 7]
network: {min_gain_db: -125, uplink_snr_db: 118, downlink_snr_db: 118, scenario_points: 300}

studies:
  radios:
    title: From a ray tracer with an ideal radio to 3GPP's channels with a real one
    description: >
      A real radio has errors of 10° and 1 dB on each antenna, and pilots across subcarriers 30 kHz
      apart with timing errors of up to 1 µs. Its users move at 30 km/h, and its data come 1 ms after
      the pilot. Every design estimates its users' timing. Map data © OpenStreetMap contributors,
      under the ODbL.
    figures: [leads, sweep]
    networks:
      Munich: &munich {gain_map: munich_paths.npz}
      UMi: &umi {scenario: umi}
      UMa: &uma {scenario: uma}
      Munich, real:
        <<:
          - *munich
          - &real
            phase_error_deg: 10
            amplitude_error_db: 1
            pilot_spacing_hz: 30e3
            timing_error_s: 1e-6
            speed_kmh: 30
            data_delay_s: 1e-3
      UMi, real: {<<: [*umi, *real]}
      UMa, real: {<<: [*uma, *real]}
    compare:
      - {label: baseline, scheme: local_zf, codebooks: [dft], timing: estimated}
      - {label: the paper's proposal, scheme: nulling_zf, codebooks: [mub_phase], timing: estimated}
      - &mmse
        label: coordinated assignment
        scheme: multicell_mmse
        codebooks: [dft]
        assignment: coordinated
        timing: estimated
      - {<<: *mmse, label: local assignment, assignment: local}
      - &planned {<<: *mmse, label: planned pilots, codebooks: [planned], assignment: random}
      - {<<: *planned, label: "planned pilots, learned angles", correlation: learned}
      - {<<: *planned, label: designed codes, codebooks: [designed]}
      - &unbiased {<<: *planned, label: MUB, codebooks: [mub_phase]}
      - {<<: *unbiased, label: "MUB, learned angles", correlation: learned}
      - {label: perfect knowledge, scheme: multicell_mmse, codebooks: [mub_phase], estimator: perfect}
