# Does the league table of the study `improved` hold in the textbook's network, in its measure?
#   snakemake --cores 8 --configfile config/examples/league_textbook.yaml

run: [league_textbook]
drops: 30

studies:
  league_textbook:
    title: The league of designs in the textbook's network
    description: Five users a cell on ten pilots, with known covariances, on the downlink.
    users: [5]
    realisations: 50
    figures: [league, tradeoff, plan]
    preset: textbook
    compare:
      - {scheme: local_zf, codebooks: [orthogonal], correlation: unknown}
      - &mmse {scheme: multicell_mmse, codebooks: [orthogonal, reuse, designed]}
      - {<<: *mmse, codebooks: [orthogonal], assignment: [local, smart, coordinated, spectral]}
      - {<<: *mmse, codebooks: [designed], assignment: spectral}
      - {<<: *mmse, codebooks: [tilted], assignment: local}
