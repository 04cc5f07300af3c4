PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
FLOORS = .venv-floors
PYTEST = $(BIN)/pytest --numprocesses 2 --dist worksteal

.PHONY: run quick test floors lint bench accuracy

run: $(VENV)/.installed
	$(BIN)/streamlit run app.py

# For daily work: no browser, no public data, and nothing else that is marked slow.
quick: $(VENV)/.installed-dev
	$(PYTEST) -m "not slow" $(PYTEST_FLAGS)

test: $(VENV)/.installed-dev
	$(PYTEST) $(PYTEST_FLAGS)

# The tests that need no browser, on the oldest version of each dependency.
floors: $(FLOORS)/.installed
	$(FLOORS)/bin/pytest --ignore tests/browser $(PYTEST_FLAGS)

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports
	$(BIN)/mypy

bench: $(VENV)/.installed-bench
	$(BIN)/python -m benchmarks

accuracy: $(VENV)/.installed
	$(BIN)/python -m benchmarks selection counting damage coverage prediction forecast recovery uncertainty filling monitoring nowcasting

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "RDFA needs Python 3.11 or later. Try: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(FLOORS)/.installed: pyproject.toml .ci/floors.py
	$(PYTHON) -m venv $(FLOORS)
	$(FLOORS)/bin/python .ci/floors.py > $(FLOORS)/constraints.txt
	$(FLOORS)/bin/python -m pip install --quiet --constraint $(FLOORS)/constraints.txt --editable ".[dev]"
	@touch $@

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

$(VENV)/.installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	@touch $@
