run: [radios, pool, cell_free, fitted, scenario]
drops: 12
users: [2]
network: {cells: 3, antennas: 8, pilot_length: 3}
figures: [mean]
estimator_files: {shrunk: mine.py}
codebook_files: {signs: mine.py}
studies:
  radios:
    metrics: [rate, nmse, gain_error]
    figures: [sweep]
    networks:
      ideal: {fading: local_scattering}
      real: {fading: local_scattering, phase_error_deg: 10, pilot_spacing_hz: 30e3, timing_error_s: 1e-6}
    compare:
      - {scheme: local_zf, codebooks: [dft], timing: estimated}
      - {scheme: multicell_mmse, codebooks: [mub], correlation: [unknown, learned, learned_robust]}
      - {scheme: rzf, codebooks: [signs], estimator: shrunk}
  pool:
    metrics: [detection]
    users: [2, 3]
    figures: [errors]
    network: {cells: 1, pool: 9}
    compare:
      - {codebooks: [gaussian], detector: [ml, amp]}
  cell_free:
    users: [5]
    realisations: 20
    network: {service: cell_free, layout: random, side_m: 60, cells: 6, antennas: 2, coherence_block: 100}
    compare:
      - {scheme: partial_mmse, codebooks: [dft], assignment: greedy, processing: [centralized, distributed], bound: hardening, link: uplink}
  fitted:
    compare:
      - {scheme: rzf, codebooks: [random_unitary], downlink_power: [equal, max_min]}
  scenario:
    network: {scenario: umi, scenario_points: 4, scenario_samples: 2, antennas: 4}
    users: [1]
    compare:
      - {scheme: local_zf, codebooks: [dft]}
