# Every target sets up what it needs. PYTHON is any Python from 3.11.
PYTHON ?= python3
SUITE ?= trixie
DEBIAN ?= /var/cache/sharek-debian-$(SUITE)
FLOORS ?= .venv-floors
BIN := .venv/bin
INSTALL := $(BIN)/pip install --disable-pip-version-check
# Three workers keep two cores busy while a test waits for a server.
PYTEST := pytest --numprocesses 3 --dist loadfile --no-loadscope-reorder
TEST_TOOLS := curl procps pgbouncer osm2pgrouting osmium-tool chromium chromium-driver

.PHONY: demo map test test-quick test-debian test-floors test-tools lint wheel bench lock

demo: .venv/product  ## One rider's offers, in a generated city or in FILE=city.osm.pbf
	@scripts/with-database $(BIN)/sharek demo $(FILE)

map: .venv/product  ## The same with moving drivers, on a map in the browser
	@scripts/with-database $(BIN)/sharek demo --serve $(FILE)

test: test-tools  ## The tests, then the example application's. ARGS go to pytest
	$(BIN)/$(PYTEST) $(ARGS)
	cd examples/carpool && ../../$(BIN)/pytest

test-quick: test-tools  ## The tests that are neither marked slow nor drawn by Hypothesis
	$(BIN)/$(PYTEST) -m "not slow and not hypothesis" $(ARGS)

test-debian: test-tools  ## The tests on the PostgreSQL of Debian's SUITE, installed into the folder DEBIAN. Needs root
	scripts/with-debian $(SUITE) $(DEBIAN) $(BIN)/$(PYTEST) $(ARGS)

test-floors: test-tools  ## The tests on the lowest versions that pyproject.toml allows, installed into FLOORS
	@scripts/provide-floors $(PYTHON) $(FLOORS)
	@# Before 8.1, pytest finds tests.support only if it was imported first. schemathesis comes from .venv.
	PATH="$$PATH:$(abspath $(BIN))" $(FLOORS)/bin/python -m $(PYTEST) -p tests.support $(ARGS)
	cd examples/carpool && $(abspath $(FLOORS))/bin/pytest

test-tools: .venv/ready
	@scripts/provide-postgres >/dev/null
	@scripts/install-packages $(TEST_TOOLS) || echo "The tests that need one of $(TEST_TOOLS) will skip." >&2

lint: .venv/ready
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	@scripts/provide-postgres local >/dev/null
	$(BIN)/python scripts/check-sql.py

wheel: .venv/ready  ## Build the wheel; run the demo and seat a staff from it, outside the checkout
	@scripts/check-install wheel

bench: .venv/ready  ## ARGS=--help lists the settings
	@scripts/provide-postgres >/dev/null
	@scripts/quietly "Installing RoutingKit" $(INSTALL) routingkit-cch==0.1.4
	$(BIN)/python -m benchmarks $(ARGS)

lock:  ## Pin the dependencies anew. Needs uv
	uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate \
		pyproject.toml --all-extras --group dev --output-file requirements.lock

.venv/product: pyproject.toml requirements.lock
	@$(PYTHON) -c 'import sys; sys.exit("SHAREK needs Python 3.11 or later. Name one with PYTHON=." if sys.version_info < (3, 11) else 0)'
	@$(PYTHON) -c 'import ensurepip' 2>/dev/null || scripts/install-packages python3-venv
	@scripts/quietly "Making a Python environment in .venv" $(PYTHON) -m venv .venv
	@scripts/quietly "Installing SHAREK and its dependencies" $(INSTALL) --constraint requirements.lock --editable '.[http]'
	@touch $@

.venv/ready: .venv/product
	@scripts/quietly "Installing the development tools" $(INSTALL) --requirement requirements.lock
	@touch $@
