# A scheme of your own beside the built-in ones. docs/how-to/own-parts.md walks through it.
run: [own_scheme]
scheme_files:
  regularised_zf: regularised_zf.py
studies:
  own_scheme:
    title: Regularised full-pilot zero-forcing
    users: [2, 4]
    figures: [cdf, mean, tradeoff]
    compare:
      - {scheme: local_zf, codebooks: [orthogonal]}
      - {scheme: full_pilot_zf, codebooks: [mub]}
      - {scheme: regularised_zf, codebooks: [mub]}
