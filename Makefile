PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

OLDEST := $(VENV)-oldest

.PHONY: run test test-oldest lint experiments

run: $(VENV)/for-run
	$(BIN)/python -m simbench run scenarios/xlpe_dc.yaml

test: $(VENV)/for-tests
	$(BIN)/python -m pytest -q -n auto --maxprocesses 4 --dist worksteal

# A quick part of the tests, which between them use every dependency.
test-oldest: $(OLDEST)/for-tests
	$(OLDEST)/bin/python -m pytest -q -n 2 -W ignore::DeprecationWarning -m oldest \
		tests/engine tests/reading tests/remaining_life tests/reporting tests/simulation \
		tests/space_charge tests/web tests/test_releases.py

lint: $(VENV)/for-tests
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	npx --yes @biomejs/biome@2.3.11 ci --error-on-warnings

experiments: $(VENV)/for-tests
	$(BIN)/python -m experiments

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/for-run: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e .
	touch $@

$(VENV)/for-tests: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e ".[test,lint]"
	touch $@ $(VENV)/for-run

$(OLDEST)/for-tests: pyproject.toml .ci/oldest.py
	$(PYTHON) -m venv $(OLDEST)
	$(PYTHON) .ci/oldest.py > $(OLDEST)/requirements.txt
	$(OLDEST)/bin/python -m pip install -q -r $(OLDEST)/requirements.txt
	touch $@
