# The paper's curves and the league of designs on ray-traced paths, for a linear and a planar array.
#   snakemake --cores 8 --configfile config/examples/multipath.yaml
#
# munich_paths.npz has the 12 strongest paths from 7 stations to 1,500 outdoor points, traced by
# Sionna RT 2.2.0 in its scene `munich`: 3.5 GHz, isotropic antennas at 35 m and 1.5 m, depth 5, with
# diffraction and transmission but no diffuse reflection. The scene derives from OpenStreetMap data,
# © OpenStreetMap contributors, under the Open Database License (ODbL):
# https://www.openstreetmap.org/copyright

run: [linear, planar]
drops: 1000

studies:
  linear: &study
    title: Munich's paths at a 1×128 array
    description: >
      The trace has no diffuse scattering, which flatters every design that uses angles. Map data
      © OpenStreetMap contributors, under the ODbL.
    users: [1, 3, 7]
    figures: [league, angles, cdf, cdf_by_users, mean, layout]
    network: &munich
      gain_map: munich_paths.npz
      min_gain_db: -125
      uplink_snr_db: 118
      downlink_snr_db: 118
    compare:
      - {scheme: nulling_zf, codebooks: [mub_phase, mub, random_unitary], beta: [0, 1]}
      - {scheme: local_zf, codebooks: [orthogonal]}
      - {scheme: full_pilot_zf, codebooks: [mub_phase]}
      - &rivals {scheme: multicell_mmse, codebooks: [mub_phase], correlation: learned}
      - {<<: *rivals, codebooks: [orthogonal], correlation: known}
      - {<<: *rivals, codebooks: [orthogonal], correlation: unknown, assignment: [local, coordinated]}

  planar:
    <<: *study
    title: Munich's paths at an 8×16 array
    network: {<<: *munich, antenna_rows: 8}
