# Do designs keep their leads under power control? Each meets the baseline under the same policy.
#   snakemake --cores 8 --configfile config/examples/power.yaml
# multipath.yaml has the paths' credit.

run: [hexagons, munich]
drops: 300
users: [3, 7]

studies:
  hexagons:
    title: Power control on the paper's hexagons
    description: There are no angles here, so a station that looks for them estimates gains instead.
    figures: [power_control, league]
    compare: &designs
      - &baseline {scheme: local_zf, codebooks: [orthogonal], uplink_power: [equal, gap, fractional]}
      - &proposal {<<: *baseline, scheme: nulling_zf, codebooks: [mub]}
      - &local {<<: *baseline, scheme: multicell_mmse, assignment: local}
      - &learned {<<: *baseline, scheme: multicell_mmse, codebooks: [mub_phase], correlation: learned}
      - {<<: [&downlink {uplink_power: equal, downlink_power: [max_min, max_product]}, *baseline]}
      - {<<: [*downlink, *proposal]}
      - {<<: [*downlink, *local]}
      - {<<: [*downlink, *learned]}

  munich:
    title: Power control on Munich's paths
    description: Map data © OpenStreetMap contributors, under the ODbL.
    figures: [power_control, league]
    network:
      gain_map: munich_paths.npz
      min_gain_db: -125
      uplink_snr_db: 118
      downlink_snr_db: 118
    compare: *designs
