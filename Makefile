ifeq ($(OS),Windows_NT)
$(error epiwkb does not run on Windows itself. Use WSL: run `wsl --install` in PowerShell, then run make inside it)
endif

PYTHON ?= python3
CORES ?= all
# For `epiwkb run`, as in: make figures FLAGS=--snakemake-output
FLAGS ?=
SITE ?= build/site
BIN := .venv/bin
CODE := src scripts tests benchmarks examples docs/tools docs/site
SNAKEFILES := Snakefile workflow examples/towns/Snakefile
TOWNS := --snakefile examples/towns/Snakefile --directory examples/towns

.PHONY: figures report examples towns test test-slow test-long test-bounds test-cluster benchmark docs reference pictures lint format

figures: .venv/core
	$(BIN)/epiwkb run figures --cores $(CORES) $(FLAGS)

report: .venv/core
	$(BIN)/epiwkb run --cores $(CORES) $(FLAGS)
	$(BIN)/epiwkb run --report results/report.html

examples: towns
	for study in $(filter-out examples/towns/,$(wildcard examples/*/)); do \
	    $(BIN)/epiwkb run --directory $$study figures --cores $(CORES) $(FLAGS) || exit; \
	done

# Downloads one wheel of 6 MB, for its data.
towns: .venv/core
	$(BIN)/epiwkb run $(TOWNS) --cores $(CORES) $(FLAGS)

# The workers begin far apart, so that a kernel is compiled by one of them, and then found by the other.
test: .venv/dev
	$(BIN)/pytest -n 2 --dist worksteal

test-slow: .venv/dev
	$(BIN)/pytest -n 2 -m "slow and not long"

# Comparisons that .ci/run has no time for. Run them before a release.
test-long: .venv/dev
	$(BIN)/pytest -n 2 -m long

# The tests that reach a compiled kernel, with every index checked.
test-bounds: .venv/dev
	NUMBA_BOUNDSCHECK=1 $(BIN)/pytest -n 2 -m "kernels and not slow and not long"

# Needs root, and Debian's slurmctld, slurmd, slurm-client and munge.
test-cluster: .venv/slurm
	$(BIN)/pytest -m cluster

# It writes the manual's measured tables, in about an hour. Run nothing else meanwhile. GillesPy2 needs a C++ compiler.
benchmark: .venv/peers figures
	$(BIN)/python -m benchmarks.accuracy
	$(BIN)/python -m benchmarks.speed
	$(BIN)/python -m benchmarks.assembly
	$(BIN)/python -m benchmarks.work_precision
	$(BIN)/python -m benchmarks.scaling
	$(BIN)/python -m benchmarks.outbreaks
	$(BIN)/python -m benchmarks.clocked
	$(BIN)/python -m benchmarks.rare_events
	$(BIN)/python -m benchmarks.one_outbreak
	$(BIN)/python -m benchmarks.changing_rates
	$(BIN)/python -m benchmarks.stated_errors
	$(BIN)/python -m benchmarks.thresholds
	$(BIN)/python -m benchmarks.shorthand
	$(BIN)/python -m benchmarks.leaping
	$(BIN)/python -m benchmarks.leaping_peers
	$(BIN)/python -m benchmarks.records
	$(BIN)/python -m benchmarks.fitting
	$(BIN)/python -m benchmarks.jobs

# The manual as a site, which needs no network or server: open build/site/index.html.
docs: .venv/dev
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env --conf-dir docs/site --doctree-dir $(SITE)/.doctrees . $(SITE)

reference: .venv/core
	$(BIN)/python -m docs.tools.reference

pictures: .venv/dev
	$(BIN)/python -m docs.tools.diagrams
	$(BIN)/python -m docs.tools.pages
	$(BIN)/python -m docs.tools.notebook

lint: .venv/dev
	$(BIN)/ruff check $(CODE)
	$(BIN)/ruff format --check $(CODE)
	$(BIN)/mypy
	$(BIN)/snakefmt --check $(SNAKEFILES)
	$(BIN)/snakemake --lint
	$(BIN)/snakemake --lint $(TOWNS)

format: .venv/dev
	$(BIN)/ruff check --fix-only $(CODE)
	$(BIN)/ruff format $(CODE)
	$(BIN)/snakefmt $(SNAKEFILES)

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/core: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable .
	touch $@

.venv/dev: .venv/core
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable '.[dev,docs,sbml]'
	touch $@

.venv/slurm: .venv/dev
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable '.[slurm]'
	touch $@

.venv/peers: .venv/dev benchmarks/requirements.txt
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --requirement benchmarks/requirements.txt
	touch $@
