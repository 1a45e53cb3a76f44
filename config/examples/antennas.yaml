# How the rates grow with the number of antennas.
run: [antennas]
studies:
  antennas:
    title: Rates against the number of antennas
    users: 3
    sweep: {antennas: [16, 64, 256, 1024]}
    figures: [sweep]
    compare:
      - {scheme: local_zf, codebooks: [orthogonal]}
      - {scheme: nulling_zf, codebooks: [mub], beta: 0}
      - {scheme: multicell_mmse, codebooks: [mub]}
