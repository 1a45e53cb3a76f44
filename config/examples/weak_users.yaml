# What do the weakest users get? Each rate is a mean over 100 fading blocks, so that the 5th
# percentile is that of the users, and counts no strong user in a fade.
#   pilotlab run --configfile config/examples/weak_users.yaml

studies:
  weak_users:
    title: The weakest users on the paper's network
    drops: 1000
    realisations: 100
    users: [3, 7]
    figures: [cdf, league]
    compare:
      - {scheme: local_zf, codebooks: [orthogonal]}
      - {scheme: nulling_zf, codebooks: [mub]}
      - {scheme: multicell_mmse, codebooks: [designed, tilted, planned]}
      - {scheme: full_pilot_zf, codebooks: [planned]}
      - {scheme: full_pilot_zf, codebooks: [orthogonal], assignment: [local, coordinated]}
