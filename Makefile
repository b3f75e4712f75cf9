PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
READY := $(VENV)/ready

.PHONY: run test test-thorough test-long test-servers chaos lint bench lock

run: $(READY)
	$(BIN)/seatledger demo

# The first command compiles the kernel, which each test process would otherwise do for itself.
test: $(READY)
	$(BIN)/seatledger compare examples/small-round > /dev/null
	$(BIN)/pytest -q -n 3 --dist loadfile -m "not long and not servers and not thorough"

# The larger property tests, the matrix of roles, whole rounds in a browser or on workers, the wheel.
test-thorough: $(READY)
	$(BIN)/pytest -q -n 3 --dist loadfile -m "thorough and not long"

# Every rule, market, store and number of workers, each with each.
test-long: $(READY)
	$(BIN)/pytest -q -m long --ignore tests/chaos

# Faults, and servers such as PgBouncer and nginx. .ci/run names the Debian packages.
test-servers: $(READY)
	PATH="$$PATH:/usr/sbin:/sbin" $(BIN)/pytest -q -n 2 --dist loadfile -m servers

# 200 seeds from 0, or a part of them, as in: make chaos FIRST=100 SCHEDULES=100
chaos: $(READY)
	$(BIN)/pytest -q -s -m long tests/chaos

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# ONLY names some of the benchmarks, as in: make bench ONLY="round solve"
bench: $(READY)
	$(BIN)/python -m tests.benchmarks $(ONLY)

# After a change to the dependencies in pyproject.toml. Needs uv.
lock:
	uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate \
		--extra dev --output-file requirements-dev.lock pyproject.toml

$(READY): pyproject.toml requirements-dev.lock
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Seatledger needs Python 3.11 or newer: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)
	@echo "Installing into $(VENV). This takes a minute or two, once."
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -r requirements-dev.lock
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --no-deps --editable .
	touch $@
