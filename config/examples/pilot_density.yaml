# How dense must pilots be in time and in frequency? See docs/findings/grid.md.
#   pilotlab run --configfile config/examples/pilot_density.yaml

run: [in_time, in_frequency]
drops: 30
users: [3]
metrics: [rate, nmse]
network: {antennas: 32, subcarriers: 84, delay_spread_s: 300e-9, pilot_symbols: [6]}

studies:
  in_time:
    title: Pilot symbols against the speed
    figures: [sweep, by_symbol, grid]
    sweep: {speed_kmh: [30, 120, 250, 500], pilot_symbols: [[6], [3, 10], [2, 7, 11], [1, 5, 8, 12]]}
    compare: &designs
      - {scheme: multicell_mmse, codebooks: [mub], link: uplink, interpolation: [linear, joint]}

  in_frequency:
    title: The comb against the delay spread
    figures: [sweep, by_subcarrier, grid]
    sweep: {delay_spread_s: [30e-9, 100e-9, 300e-9, 1000e-9], comb: [1, 2, 4]}
    compare: *designs
