# What is left of the textbook's running example if no station is given the covariances?
#   snakemake --cores 8 --configfile config/examples/learned_textbook.yaml

run: [learned_textbook]
drops: 30

studies:
  learned_textbook:
    title: Learned angles in the textbook's running example
    description: Multicell MMSE in both directions, with the true covariances and without them.
    users: [10]
    realisations: 20
    figures: [angles, tradeoff]
    preset: textbook
    compare:
      - scheme: multicell_mmse
        codebooks: [random_unitary, reuse]
        correlation: [unknown, learned, known]
        link: [uplink, downlink]
