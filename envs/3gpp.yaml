# The environment of the rule `channels` under `snakemake --sdm conda`. Only `scenario` needs it.
name: pilotlab-3gpp
channels: [conda-forge]
dependencies:
  - python=3.11
  - filelock>=3.13
  - llvmlite>=0.46,<0.51
  - netcdf4>=1.7.3
  - numba>=0.64,<0.69
  - numpy>=2.4.5
  - platformdirs>=4
  - psutil>=5.9.4
  - pytorch-cpu>=2.9.1
  - scipy>=1.16
  - pip
  - pip: # conda-forge does not have it
      - sionna-no-rt>=2.2,<3
