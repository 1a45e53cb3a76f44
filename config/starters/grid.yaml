# How many pilot symbols does a slot need, as its users get faster? Run it with: pilotlab run
# README.md explains every key.
run: [mine]
drops: 50                        # random placements of the users
users: [3]                       # in each cell
metrics: [rate, nmse]
network: {antennas: 32, pilot_length: 4, subcarriers: 24, delay_spread_s: 300e-9}
studies:
  mine:
    title: Pilots on an OFDM grid
    figures: [grid, sweep, by_symbol, by_subcarrier]
    sweep: {pilot_symbols: [[2], [2, 11]], speed_kmh: [3, 120]}
    compare:
      - {scheme: multicell_mmse, codebooks: [dft], link: uplink, interpolation: [linear, joint]}
