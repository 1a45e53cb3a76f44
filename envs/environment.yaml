# The jobs' environment under `snakemake --sdm conda`. It also serves to run Snakemake itself:
#   conda env create -f envs/environment.yaml
name: pilotlab
channels: [conda-forge]
dependencies:
  - python=3.11
  - filelock>=3.13
  - h5py>=3.12.1
  - jinja2>=3.1
  - llvmlite>=0.46,<0.51
  - matplotlib-base>=3.10
  - netcdf4>=1.7.3
  - numba>=0.64,<0.69
  - numpy>=2.4.5
  - openpyxl>=3.1
  - pandas>=2.3.3
  - platformdirs>=4
  - psutil>=5.9.4
  - pydantic>=2.11
  - pyyaml>=6.0.3
  - scipy>=1.16
  - seaborn-base>=0.13.2
  - threadpoolctl>=3.5
  - tqdm>=4.66
  - vl-convert-python>=1.7
  - xarray>=2024.10
  - pip
  - pip: # conda-forge does not have these
      - snakemake[reports]>=9.27,<10
      - snakemake-executor-plugin-cluster-generic>=1.0.9
      - snakemake-executor-plugin-slurm>=2.8
