# Do other codes beat the sequences that 5G sends? It needs Sionna; see docs/findings/radios.md.
# multipath.yaml has the credit of Munich's paths.
#   pilotlab run --configfile config/examples/srs.yaml

run: [srs, srs_learned]
drops: 200
users: [4, 10]
network:
  pilot_length: 12
  pilot_spacing_hz: 60e3         # comb 4 at 15 kHz
  timing_error_s: 0.25e-6
  min_gain_db: -125
  uplink_snr_db: 118
  downlink_snr_db: 118
networks:
  Munich: {gain_map: munich_paths.npz}
  UMi: {scenario: umi}
  UMa: {scenario: uma}
codebook_files: {padded_mub: padded_mub.py}
figures: [leads, sweep]
description: Map data © OpenStreetMap contributors, under the ODbL.

studies:
  srs:
    title: Twelve subcarriers, with estimated gains
    compare:
      - &all
        scheme: multicell_mmse
        codebooks: [nr_srs, padded_mub, designed_phase, designed]
        timing: estimated

  srs_learned:
    title: Twelve subcarriers, with learned angles
    compare:
      - {<<: *all, correlation: learned}
