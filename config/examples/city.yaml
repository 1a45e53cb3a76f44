# The paper's study in a real city: seven stations in central Munich, ray-traced.
#   snakemake --cores 8 --configfile config/examples/city.yaml
#
# The map is `path_gain` as Sionna RT 2.2.0 returns it for its scene `munich`: (station, y, x) on
# an 8 m grid, at 3.5 GHz, with isotropic antennas at 35 m and 1.5 m. The scene derives from
# OpenStreetMap data, © OpenStreetMap contributors, under the Open Database License (ODbL):
# https://www.openstreetmap.org/copyright

run: [city]

studies:
  city:
    title: Central Munich
    description: >
      The paper's curves on a ray-traced map, with full-pilot zero-forcing beside them. Map data
      © OpenStreetMap contributors, under the ODbL.
    network:
      gain_map: munich_path_gain.npy
      min_gain_db: -125
      uplink_snr_db: 118
      downlink_snr_db: 118
    compare:
      - {scheme: nulling_zf, codebooks: [mub_phase, mub, random_unitary], beta: [0, 1]}
      - {scheme: local_zf, codebooks: [orthogonal]}
      - {scheme: full_pilot_zf, codebooks: [mub_phase]}
