# The rules' environment under `--software-deployment-method conda`.
# It has those dependencies in pyproject.toml that jobs import, and a test keeps the two alike.
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - anndata>=0.12
  - arviz-stats>=0.8
  - jinja2>=3.1
  - llvmlite>=0.44,<0.51
  - matplotlib>=3.9
  - netcdf4>=1.7
  - numba>=0.61,<0.69
  - numpy>=2.0
  - openpyxl>=3.1
  - pandas>=2.2
  - pydantic>=2.10
  - pyyaml>=6.0
  - scipy>=1.15
  - xarray>=2025.1
  - pip
  - pip:  # conda-forge has none of these
      - flowkit>=1.3
      - flowutils>=1.2
