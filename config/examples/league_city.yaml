# Does the league table of the study `improved` hold in a real city? city.yaml has the map's credit.
#   snakemake --cores 8 --configfile config/examples/league_city.yaml

run: [league_city]

studies:
  league_city:
    title: The league of designs in Munich
    description: Map data © OpenStreetMap contributors, under the ODbL.
    users: [3, 7]
    figures: [league, tradeoff, plan]
    network:
      gain_map: munich_path_gain.npy
      min_gain_db: -125
      uplink_snr_db: 118
      downlink_snr_db: 118
    compare:
      - {scheme: local_zf, codebooks: [orthogonal]}
      - {scheme: nulling_zf, codebooks: [mub]}
      - {scheme: multicell_mmse, codebooks: [planned, designed, tilted]}
      - {scheme: multicell_mmse, codebooks: [orthogonal, tilted], assignment: [local, coordinated]}
      - {scheme: multicell_mmse, codebooks: [orthogonal], assignment: smart}
