PYTHON ?= python3
VENV ?= .venv
CORES ?= 2
BIN := $(VENV)/bin
READY := $(VENV)/.ready

.PHONY: env demo test test-cluster lint format

env: $(READY)

$(READY): pyproject.toml envs/pins.txt
	@$(PYTHON) -c 'import sys; sys.exit("phasemill needs Python 3.11 or newer: make PYTHON=..." if sys.version_info < (3, 11) else 0)'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --constraint envs/pins.txt --editable '.[cluster,dev]'
	@touch $@

test: $(READY)
	$(BIN)/pytest -n $(CORES) --dist loadfile --ignore tests/cluster

lint: $(READY)
	$(BIN)/ruff format --check
	$(BIN)/ruff check
	$(BIN)/mypy
	$(BIN)/lint-imports

format: $(READY)
	$(BIN)/ruff format
