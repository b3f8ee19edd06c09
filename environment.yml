# One outer environment for the whole workflow. Inside it: pip install --no-deps .
name: epiwkb
channels: [conda-forge, bioconda, nodefaults]
dependencies:
  - python>=3.11
  - pip
  - matplotlib>=3.9
  - numba>=0.61
  - numpy>=2.0
  - openpyxl>=3.1.2
  - pandas>=2.2.2
  - pyarrow>=17
  - pydantic>=2.11
  - python-dateutil>=2.8.2
  - python-libsbml>=5.20
  - pyyaml>=6.0.1
  - rich>=13.8
  - scipy>=1.14
  - seaborn>=0.13
  - snakemake>=9.27,<10
  - snakemake-executor-plugin-slurm>=2.8
  - sympy>=1.13
  - threadpoolctl>=3.5
  - typer>=0.26
