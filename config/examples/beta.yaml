# The paper tries β = 0 and β = 1 only. This tries what lies between.
run: [beta]
studies:
  beta:
    title: β from 0 to 1
    users: [3, 5]
    figures: [beta]
    compare:
      - {scheme: local_zf, codebooks: [orthogonal]}
      - {scheme: nulling_zf, codebooks: [mub], beta: [0, 0.05, 0.1, 0.25, 0.5, 0.75, 1]}
