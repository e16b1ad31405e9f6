PYTHON ?= python3
BIN := .venv/bin
# The pins hold where the tests run. Elsewhere some have no wheel, so pip takes a version that has one.
PLATFORM = $(shell $(BIN)/python -c 'import sys, sysconfig; print(sysconfig.get_platform(), *sys.version_info[:2])')
PINS = $(if $(subst linux-x86_64 3 11,,$(PLATFORM)),,--constraint constraints.txt)
INSTALL = $(BIN)/python -m pip install --quiet --prefer-binary $(PINS)
PYTEST = $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist worksteal
# Where tests/install finds the wheel's commands, and a Jupyter kernel for them.
INSTALLED = PQCORE_BIN=$(CURDIR)/.venv/plain/bin PQCORE_KERNEL=$(CURDIR)/.venv/kernel

.PHONY: run test test-all test-quick test-faults test-install test-oldest plain-install lint benchmark

run: .venv/run-ready
	$(BIN)/pqcore run $(ARGS)

test: .venv/dev-ready
	$(PYTEST) -m 'not slow' $(ARGS)

test-all: .venv/dev-ready plain-install
	$(INSTALLED) $(PYTEST) $(ARGS)

# For use while editing: the physics, the fits, the config and each step's values, without a workflow run.
test-quick: .venv/dev-ready
	$(PYTEST) pqcore tests/physics tests/fitting tests/config tests/engine/test_cover.py tests/engine/test_engine.py \
		tests/test_api.py tests/test_known_values.py -m 'not slow' -k 'not derived_files' $(ARGS)

test-faults: .venv/dev-ready
	PQCORE_KILLS=20 $(PYTEST) tests/running/test_faults.py

test-install: .venv/dev-ready plain-install
	$(BIN)/python .ci/resolve.py
	$(INSTALLED) $(BIN)/pytest tests/install $(ARGS)

# The recipes, the old archives and the tests that lean most on libraries,
# on the oldest version of each dependency that we allow.
test-oldest: | .venv/created
	test -d .venv/oldest || $(PYTHON) -m venv .venv/oldest
	$(BIN)/python .ci/oldest.py >.venv/oldest/constraints.txt
	.venv/oldest/bin/python -m pip install --quiet --prefer-binary --constraint .venv/oldest/constraints.txt \
		. pytest hypothesis playwright
	.venv/oldest/bin/pytest -p no:cacheprovider --disable-warnings tests/install/test_recipes.py \
		tests/store/test_format.py tests/datasets/test_selections.py tests/running/test_environment.py \
		tests/running/test_forking.py::test_a_job_with_more_threads_is_plain_and_a_users_open_file_is_flushed \
		tests/model/test_user_packages.py::test_solve_sees_an_edit_to_any_module_of_the_users \
		tests/report/test_reuse.py::test_any_change_gives_another_digest \
		tests/report/test_explorer.py::test_the_map_shows_p \
		tests/report/test_explorer.py::test_every_variable_is_drawn_on_both_axes_and_read_by_its_python \
		-k 'not every_figure and not pipe'

# A wheel of the checkout, without extras. The kernel for the tour stays outside its environment.
plain-install: | .venv/created
	test -d .venv/plain || $(PYTHON) -m venv .venv/plain
	.venv/plain/bin/python -m pip install --quiet --prefer-binary $(PINS) .
	test -d .venv/kernel || $(INSTALL) --target .venv/kernel ipykernel

lint: .venv/dev-ready
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	$(BIN)/snakefmt --check Snakefile workflow examples/own_rule/Snakefile
	$(BIN)/python .ci/lint_workflow.py

benchmark: .venv/benchmark-ready
	$(BIN)/python -m benchmarks $(ARGS)

.venv/created:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "pqcore needs Python 3.11 or later. Try: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv
	touch $@

.venv/run-ready: pyproject.toml constraints.txt | .venv/created
	$(INSTALL) --editable .
	$(BIN)/python -m compileall -q pqcore
	touch $@

.venv/dev-ready: pyproject.toml constraints.txt | .venv/created
	$(INSTALL) --editable '.[dev,slurm]'
	$(BIN)/python -m compileall -q pqcore
	touch $@ .venv/run-ready

.venv/benchmark-ready: pyproject.toml constraints.txt | .venv/created
	$(INSTALL) --editable '.[benchmark]'
	touch $@ .venv/run-ready
