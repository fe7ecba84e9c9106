PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: demo test examples lint benchmark

demo: $(VENV)/with-core
	$(BIN)/jaxrt demo --overwrite

test: $(VENV)/with-dev
	$(BIN)/pytest -n auto --maxprocesses 8 --dist loadfile $(TESTS)

examples: $(VENV)/with-dev
	$(BIN)/pytest -n auto --maxprocesses 8 -m example

lint: $(VENV)/with-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/pyright --pythonpath $(BIN)/python
	$(BIN)/lint-imports

benchmark: $(VENV)/with-dev
	$(BIN)/python benchmarks/fluxes.py

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/with-core: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/with-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@
