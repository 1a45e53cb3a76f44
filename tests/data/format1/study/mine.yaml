run: [paper, swept]
drops: 40
shard_drops: 25
users: [2, 3]
network: {cells: 3, antennas: 16, pilot_length: 3}
figures: [mean]
codebook_files: {file: book.csv}
scheme_files: {mine: mine.py}
compare:
  - {scheme: nulling_zf, codebooks: [mub], beta: [0, 1]}
  - {scheme: local_zf, codebooks: [orthogonal]}
  - {scheme: multicell_mmse, codebooks: [mub], gains: map, only_users: 2}
  - {scheme: mine, codebooks: [file], only_users: 2, label: My own}
studies:
  swept:
    users: 2
    shard_drops: 40
    sweep: {uplink_snr_db: [10, 30]}
    figures: [sweep]
    compare: {scheme: mr, codebooks: [orthogonal]}
