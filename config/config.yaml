# pilotlab's settings. config/README.md explains every key.
# The top level holds the defaults of every study.

seed: 1
drops: 5000                      # --config drops=200 gives a quick look
users: [1, 2, 3, 4, 5, 6, 7]     # K, users per cell
metrics: [rate]                  # or also nmse and gain_error

network:                         # a key that is set here wins over every study's `preset`
  # cells: 7                     # J; a gain map brings its own
  # antennas: 128                # M; given channels bring their own
  # pilot_length: 7              # Q
  # radius_m: 10
  # pathloss_exponent: 2.5
  # uplink_noise: 1.0e-3         # or uplink_snr_db: 30; another network needs its own
  # downlink_noise: 1.0e-4
compare:                         # each entry gives a curve for every codebook and option
  - {scheme: nulling_zf, codebooks: [mub_phase, mub, random_unitary], beta: [0, 1]}
  - {scheme: local_zf, codebooks: [orthogonal]}

codebook_files: {}               # name: path, for your own codebooks
scheme_files: {}                 # name: path, for your own schemes
assignment_files: {}             # name: path, for your own ways to hand out codes
# Likewise for estimators, detectors, clusters, fading, powers, layouts, weights and metrics.

run:                             # the studies to build; `theory` is built in
  - paper
  - mr_baseline
  - unknown_codes
  - noise_grows
  - inner_radius
  - known_gains
  - independent_group
  - improved
  - theory

studies:                         # name: overrides of the keys above
  paper: {}                      # the top level as it stands

  # Six other readings of the paper. Each runs just the curves and K that the claims need.
  mr_baseline:
    title: Maximum-ratio baseline
    description: The baseline precodes by maximum ratio, not by zero-forcing.
    figures: &reading_figures [mean, power]
    compare:
      - &beta_0 {scheme: nulling_zf, codebooks: [mub], beta: 0, only_users: [1, 3, 7]}
      - &beta_1 {scheme: nulling_zf, codebooks: [mub], beta: 1, only_users: [3, 7]}
      - &rivals {scheme: nulling_zf, codebooks: [mub_phase, random_unitary], only_users: [3]}
      - {scheme: mr, codebooks: [orthogonal], only_users: [1, 3, 7]}

  unknown_codes:
    title: Codes in use unknown
    description: Stations know every cell's codebook, but not which codes other cells have in use.
    figures: *reading_figures
    compare:
      - {<<: *beta_0, known_codes: all}
      - {<<: *beta_1, known_codes: all}
      - {<<: *rivals, known_codes: all}
      - &baseline {scheme: local_zf, codebooks: [orthogonal], only_users: [1, 3, 7]}

  noise_grows:
    title: Noise grows with K
    description: The downlink noise is K times its stated value, as in the paper's Section II.
    network: {downlink_noise_grows: true}
    figures: *reading_figures
    compare: [*beta_0, *beta_1, *rivals, *baseline]

  inner_radius:
    title: R is the inner radius
    description: The radius reaches a hexagon's edge, not its corner.
    network: {radius_to: edge}
    figures: *reading_figures
    compare: [*beta_0, *beta_1, *rivals, *baseline]

  known_gains:
    title: True gains known
    description: Stations are given the true large-scale gains in place of the NNLS fit.
    figures: *reading_figures
    compare:
      - {<<: *beta_0, gains: known}
      - {<<: *beta_1, gains: known}
      - {<<: *rivals, gains: known}
      - *baseline

  independent_group:
    title: Independent group a
    description: Group a skips a user whose code depends linearly on those already chosen.
    figures: *reading_figures
    compare:
      - {<<: *beta_0, group_a: independent}
      - {<<: *beta_1, group_a: independent}
      - {<<: *rivals, group_a: independent}
      - *baseline

  improved:
    title: The league of designs
    description: >
      Better codebooks, precoders and assignments, beside the paper's proposal and its baseline. The
      curves with ML and with true gains show what the prior of MAP gains is worth.
    figures: [league, tradeoff, cdf, mean, plan, gram, power]
    compare:
      - {scheme: local_zf, codebooks: [orthogonal], only_users: 2-7}
      - {scheme: nulling_zf, codebooks: [mub], beta: 0, only_users: 2-7}
      - {scheme: full_pilot_zf, codebooks: [planned], only_users: 2-7}
      - {scheme: multicell_mmse, codebooks: [designed], only_users: 2-4}
      - {scheme: multicell_mmse, codebooks: [mub], only_users: 5-7}
      - {scheme: multicell_mmse, codebooks: [tilted], only_users: 5-7}
      - {scheme: multicell_mmse, codebooks: [mub], gains: [ml, known], only_users: [5, 7]}
      - &plain {scheme: full_pilot_zf, codebooks: [orthogonal], only_users: [3, 7]}
      - {<<: *plain, assignment: smart}
      - {<<: *plain, assignment: [local, coordinated], power_exponent: [0, -0.2], only_users: 2-7}
      - {<<: *plain, assignment: [local, coordinated], assignment_error_db: [3, 6]}
      - {scheme: multicell_mmse, codebooks: [tilted], assignment: [local, coordinated], only_users: [3, 7]}
