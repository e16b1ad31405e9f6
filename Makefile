PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable

.PHONY: run test test-faults lint benchmark

run: .venv/run-ready
	$(BIN)/pqcore run $(ARGS)

test: .venv/dev-ready
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 $(ARGS)

test-faults: .venv/dev-ready
	PQCORE_KILLS=20 $(BIN)/pytest --numprocesses auto --maxprocesses 4 tests/workflow/test_faults.py

lint: .venv/dev-ready
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/snakefmt --check Snakefile workflow
	$(BIN)/python .ci/lint_workflow.py

benchmark: .venv/benchmark-ready
	$(BIN)/python -m benchmarks $(ARGS)

.venv/created:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "pqcore needs Python 3.11 or later. Try: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv
	touch $@

.venv/run-ready: pyproject.toml constraints.txt | .venv/created
	$(INSTALL) .
	touch $@

.venv/dev-ready: pyproject.toml constraints.txt | .venv/created
	$(INSTALL) '.[dev,slurm]'
	touch $@ .venv/run-ready

.venv/benchmark-ready: pyproject.toml constraints.txt | .venv/created
	$(INSTALL) '.[benchmark]'
	touch $@ .venv/run-ready
