PYTHON ?= python3
VENV ?= .venv
CORES ?= 2
BIN := $(VENV)/bin
READY := $(VENV)/.ready

.PHONY: env demo test test-cluster lint format docs record-stages

env: $(READY)

$(READY): pyproject.toml envs/pins.txt
	@$(PYTHON) -c 'import sys; sys.exit("phasemill needs Python 3.11 or newer: make PYTHON=..." if sys.version_info < (3, 11) else 0)'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --constraint envs/pins.txt --editable '.[cluster,dev]'
	@touch $@

demo: $(READY)
	$(BIN)/phasemill demo --cores $(CORES)

test: $(READY)
	$(BIN)/pytest -n $(CORES) --dist loadfile --ignore tests/cluster

# Needs Debian's slurmctld, slurmd, slurm-client and munge.
test-cluster: $(READY)
	tests/cluster/isolated $(BIN)/pytest tests/cluster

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
