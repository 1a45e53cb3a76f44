# How long should pilots be, and should they be orthogonal? The textbook's network with five users
# a cell, and the training overhead counted. It takes about half an hour on two cores.
#   snakemake --cores 8 --configfile config/examples/pilot_length.yaml

run: [pilot_length]
drops: 30

studies:
  pilot_length:
    title: Pilot reuse against non-orthogonal pilots
    description: >
      Multicell MMSE with known covariances. Pilots of length 5, 10, 15 and 20 allow reuse factors
      of 1 to 4. At length 7, reuse leaves two symbols idle, and the other codebooks do not.
    users: [5]
    realisations: 50
    sweep: {pilot_length: [5, 7, 10, 15, 20]}
    figures: [sweep]
    preset: textbook
    compare:
      - &up
        scheme: multicell_mmse
        codebooks: [reuse, planned, designed, tilted]
        link: uplink
        bound: estimate
      - {<<: *up, link: downlink, bound: best}
