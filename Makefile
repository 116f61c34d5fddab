PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PORT ?= 8000
LOWEST ?= .venv-lowest
WORKERS ?= auto
# The tests run a process per core, so the numerical libraries keep to one thread each.
ONE_THREAD := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1
PYTEST = pytest -q -n $(WORKERS) --maxprocesses 4 --dist worksteal --durations 25 $(ARGS)
SCRATCH_HOME := PULSECASE_HOME=$(abspath $(VENV))/scratch-home

.PHONY: run test test-quick test-lowest lint docs wheel-check pins bench-env

run: $(VENV)/.installed
	$(BIN)/pulsecase serve --port $(PORT)

test: $(VENV)/.dev-installed
	$(ONE_THREAD) $(BIN)/$(PYTEST)

# For everyday work: the layers below the pages and commands, without the slow tests and the real recordings.
test-quick: $(VENV)/.dev-installed
	$(ONE_THREAD) $(BIN)/$(PYTEST) -m "not slow" tests/signals tests/cbr/engine tests/cbr/services tests/test_*.py

test-lowest: $(LOWEST)/.installed
	$(ONE_THREAD) $(LOWEST)/bin/$(PYTEST)

lint: $(VENV)/.dev-installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(SCRATCH_HOME) $(BIN)/mypy
	$(BIN)/lint-imports
	$(SCRATCH_HOME) $(BIN)/pulsecase makemigrations --check --dry-run

docs: $(VENV)/.dev-installed
	$(BIN)/mkdocs build --strict

wheel-check: $(VENV)/.dev-installed
	$(BIN)/python .ci/check_install.py

pins: $(VENV)/.dev-installed
	$(BIN)/uv pip compile -q --universal --python-version 3.11 --no-header --no-annotate pyproject.toml -o requirements.txt
	$(BIN)/uv pip compile -q --universal --python-version 3.11 --no-header --no-annotate pyproject.toml --extra dev \
		-c requirements.txt -o requirements-dev.txt

# The peers bring their own pins, so they get their own environment.
bench-env:
	$(PYTHON) -m venv .venv-bench
	.venv-bench/bin/pip install -q -e '.[bench]'

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "PulseCase needs Python 3.11 or later; name one with PYTHON=...")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: requirements.txt pyproject.toml | $(BIN)/python
	@echo "Installing the dependencies into $(VENV); the first time takes a minute or two."
	$(BIN)/python -m pip install -q -r requirements.txt
	$(BIN)/python -m pip install -q --no-deps -e .
	@touch $@

$(VENV)/.dev-installed: requirements-dev.txt $(VENV)/.installed
	$(BIN)/python -m pip install -q -r requirements-dev.txt
	@touch $@

# Each dependency at the lower bound of its range; the tools that test them are the newest that fit.
$(LOWEST)/.installed: pyproject.toml
	$(PYTHON) -m venv $(LOWEST)
	$(LOWEST)/bin/python -m pip install -q uv
	$(LOWEST)/bin/uv pip compile -q --python $(LOWEST) --resolution lowest-direct pyproject.toml > $(LOWEST)/lowest.txt
	$(LOWEST)/bin/uv pip install -q --python $(LOWEST) -r $(LOWEST)/lowest.txt -e '.[dev]'
	@touch $@
