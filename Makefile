# Every target sets up what it needs. PYTHON is any Python from 3.11.
PYTHON ?= python3
BIN := .venv/bin
TEST_TOOLS := curl procps pgbouncer osm2pgrouting osmium-tool chromium chromium-driver

.PHONY: demo map test lint wheel bench lock

demo: .venv/ready  ## One rider's offers, in a generated city or in FILE=city.osm.pbf
	@scripts/with-database $(BIN)/sharek demo $(FILE)

map: .venv/ready  ## The same with moving drivers, on a map in the browser
	@scripts/with-database $(BIN)/sharek demo --serve $(FILE)

test: .venv/ready  ## The tests, then the example application's. ARGS go to pytest
	@scripts/provide-postgres >/dev/null
	@scripts/install-packages $(TEST_TOOLS) || echo "The tests that need one of $(TEST_TOOLS) will skip." >&2
	$(BIN)/pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder $(ARGS)
	cd examples/carpool && ../../$(BIN)/pytest

lint: .venv/ready
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

wheel: .venv/ready  ## Build the wheel, and run the demo from it outside the checkout
	@scripts/check-install wheel

bench: .venv/ready  ## ARGS=--help lists the settings
	@scripts/provide-postgres >/dev/null
	$(BIN)/pip install --quiet --disable-pip-version-check routingkit-cch==0.1.4
	$(BIN)/python -m benchmarks $(ARGS)

lock:  ## Pin the dependencies anew. Needs uv
	uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate \
		pyproject.toml --all-extras --group dev --output-file requirements.lock

.venv/ready: pyproject.toml requirements.lock
	@$(PYTHON) -c 'import sys; sys.exit("SHAREK needs Python 3.11 or later. Name one with PYTHON=." if sys.version_info < (3, 11) else 0)'
	@$(PYTHON) -c 'import ensurepip' 2>/dev/null || scripts/install-packages python3-venv
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check --requirement requirements.lock
	$(BIN)/pip install --quiet --disable-pip-version-check --no-deps --editable .
	@touch $@
