# What the rules need, for those who prefer conda: create this environment, then `pip install .` in it.
# Jobs always run on the Python that started Snakemake, so `--sdm conda` adds nothing.
name: pqcore
channels: [conda-forge, bioconda]
dependencies:
  - python>=3.11
  - pip
  - bagit
  - jinja2
  - matplotlib-base
  - netcdf4
  - numba
  - numpy
  - psutil
  - pydantic
  - pyyaml
  - scipy
  - snakemake-minimal>=9.27,<10
  - xarray
