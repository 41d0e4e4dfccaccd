PYTHON ?= python3
VENV ?= .venv
CORES ?= 2
BIN := $(VENV)/bin
READY := $(VENV)/.ready
FLOORS := build/floors

.PHONY: env demo test test-cluster floors lint format docs record-stages

env: $(READY)

$(READY): pyproject.toml envs/pins.txt
	@$(PYTHON) -c 'import sys; sys.exit("phasemill needs Python 3.11 or newer: make PYTHON=..." if sys.version_info < (3, 11) else 0)'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --constraint envs/pins.txt --editable '.[cluster,dev]'
	$(BIN)/python -m compileall -q src  # or every job would, where Python may not write there
	@touch $@

demo: $(READY)
	$(BIN)/phasemill demo --cores $(CORES)

test: $(READY)
	$(BIN)/pytest -n $(CORES) --dist loadfile --ignore tests/cluster

# Needs Debian's slurmctld, slurmd, slurm-client and munge.
test-cluster: $(READY)
	tests/cluster/isolated $(BIN)/pytest tests/cluster

# A usage error, the demo and a plan for Slurm, on the oldest dependencies that are allowed.
# The kernels get a cache of their own, since two versions of Numba would overwrite each other's.
floors: export NUMBA_CACHE_DIR := $(abspath $(FLOORS))/kernels
floors: $(FLOORS)/.ready
	$(FLOORS)/bin/phasemill run 2>&1 | grep "Missing argument"
	rm -rf $(FLOORS)/study
	$(FLOORS)/bin/phasemill demo --workdir $(FLOORS)/study --cores 1
	cd $(FLOORS)/study && ../bin/phasemill run demo/synthetic/config.yaml --dry-run \
		-- --profile slurm --forceall --quiet

$(FLOORS)/.ready: pyproject.toml .ci/floors.py
	$(PYTHON) -m venv --clear $(FLOORS)
	$(PYTHON) .ci/floors.py > $(FLOORS)/constraints.txt
	$(FLOORS)/bin/pip install --quiet --no-compile --constraint $(FLOORS)/constraints.txt --editable '.[cluster]'
	@touch $@

lint: $(READY)
	$(BIN)/ruff format --check
	$(BIN)/ruff check
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/snakefmt --check Snakefile workflow
	$(BIN)/snakemake --lint

format: $(READY)
	$(BIN)/ruff format
	$(BIN)/snakefmt Snakefile workflow

# Refuses if a stage's output on the demo has moved and its version has not risen.
record-stages: $(READY)
	$(BIN)/python tests/stage_kit.py

docs: $(READY)
	$(BIN)/python -m phasemill.config.reference > docs/config.md
