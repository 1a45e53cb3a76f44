# What blind calibration and `timing: estimated` win back. It needs Sionna; see docs/findings/radios.md.
# multipath.yaml has the credit of Munich's paths.
#   pilotlab run --configfile config/examples/robust.yaml

run: [robust, timing]
drops: 300
users: [3, 7]
network: {min_gain_db: -125, uplink_snr_db: 118, downlink_snr_db: 118}
figures: [leads, sweep]
description: Map data © OpenStreetMap contributors, under the ODbL.

studies:
  robust:
    title: Planar arrays, and uncalibrated ones
    networks:
      UMi: &umi {scenario: umi}
      UMa: &uma {scenario: uma}
      UMi, 8×8: {<<: *umi, antennas: 64, antenna_rows: 8}
      UMa, 8×8: {<<: *uma, antennas: 64, antenna_rows: 8}
      Munich, uncalibrated: {gain_map: munich_paths.npz, phase_error_deg: random}
      UMi, uncalibrated: {<<: *umi, phase_error_deg: random}
      UMa, uncalibrated: {<<: *uma, phase_error_deg: random}
    compare:
      - {scheme: local_zf, codebooks: [dft]}
      - {scheme: multicell_mmse, codebooks: [mub_phase], correlation: learned}

  timing:
    title: Timing errors of up to 1 µs, on subcarriers 30 kHz apart
    network: {pilot_spacing_hz: 30e3, timing_error_s: 1e-6}
    networks:
      Munich: {gain_map: munich_paths.npz}
      UMi: *umi
    compare:
      - {scheme: local_zf, codebooks: [dft], timing: &timings [ignored, estimated, known]}
      - scheme: multicell_mmse
        codebooks: [mub_phase]
        correlation: learned
        timing: *timings
