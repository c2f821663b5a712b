PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
MODELS := $(filter-out %__pycache__/,$(wildcard models/cosim_models/*/))

.PHONY: demo test lowest lint docs site figures

demo: $(VENV)/.run
	$(BIN)/cosim run smart-district

test: $(VENV)/.dev
	COSIM_OFFLINE=1 $(BIN)/pytest -n 2

# A few tests of the wheel, on the oldest version of each dependency that pyproject.toml allows.
lowest:
	PYTHON=$(PYTHON) bash .ci/lowest

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/.dev
	$(BIN)/python docs/make_reference.py

site: $(VENV)/.docs
	$(BIN)/mkdocs build --strict --site-dir site

figures: $(VENV)/.dev
	$(BIN)/python docs/make_figures.py

$(BIN)/python:
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "cosim needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

# The folders are prerequisites because a new file in one is a new entry point.
$(VENV)/.run: pyproject.toml $(MODELS) | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/.docs: pyproject.toml $(MODELS) | $(BIN)/python
	$(BIN)/pip install --quiet --editable '.[docs]'
	touch $@

$(VENV)/.dev: pyproject.toml $(MODELS) | $(BIN)/python
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@ $(VENV)/.run $(VENV)/.docs
