# Which pilots give the highest rate? Run it with: pilotlab run
# README.md explains every key.
run: [mine]
drops: 500                       # random placements of the users
users: [2, 4, 6]                 # in each cell
network:
  cells: 7
  antennas: 64
  pilot_length: 7
studies:
  mine:
    title: My first comparison
    figures: [mean, cdf]
    compare:                     # a curve for each codebook of each entry
      - {scheme: local_zf, codebooks: [orthogonal]}
      - {scheme: multicell_mmse, codebooks: [orthogonal, mub]}
