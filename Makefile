PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: demo test examples slow lint reference benchmark

demo: $(VENV)/with-core
	$(BIN)/jaxrt demo --overwrite

test: $(VENV)/with-dev
	$(BIN)/pytest -n auto --maxprocesses 8 --dist loadfile $(TESTS)

examples: $(VENV)/with-dev
	$(BIN)/pytest -n auto --maxprocesses 8 -m example --dist worksteal

slow: $(VENV)/with-dev
	$(BIN)/pytest -n auto --maxprocesses 8 -m slow

lint: $(VENV)/with-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/pyright --pythonpath $(BIN)/python
	$(BIN)/lint-imports

reference: $(VENV)/with-dev
	$(BIN)/pdoc --no-show-source --output-directory site jaxrt jaxrt.datasets

benchmark: $(VENV)/with-dev
	for name in fluxes radiance two_stream budget retrieval; do \
		$(BIN)/python benchmarks/$$name.py || exit; \
	done

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/with-core: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/with-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@
