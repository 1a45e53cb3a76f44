# Do other codes beat the sequences of 5G on a grid? It needs Sionna; see docs/findings/grid.md.
#   pilotlab run --configfile config/examples/combs.yaml

run: [combs]
drops: 20
users: [4, 10]
network:
  antennas: 64
  min_gain_db: -125
  scenario_points: 100
  scenario_samples: 1
  pilot_length: 12
  subcarriers: 288               # 24 resource blocks
  subcarrier_spacing_hz: 15e3
  timing_error_s: 0.25e-6
  speed_kmh: 3
codebook_files: {padded_mub: padded_mub.py}

studies:
  combs:
    title: Codes of twelve symbols, on combs of 2 and 4
    figures: [leads, grid]
    networks: {UMi: {scenario: umi}, UMa: {scenario: uma}}
    sweep: {comb: [2, 4]}
    compare:
      - {scheme: multicell_mmse, codebooks: [nr_srs, dft, padded_mub, designed_phase]}
