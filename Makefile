PYTHON ?= python3
BIN := .venv/bin
INSTALL = $(BIN)/pip install --quiet --disable-pip-version-check --constraint constraints.txt
export PYTHON
export PATH := $(CURDIR)/$(BIN):$(PATH)
# The tests start hundreds of processes, and each would compile the sources anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo quick test guard compiled lint proto bench reproduce check-deploy check-image constraints

demo: .venv/installed
	$(BIN)/bufferplan optimize clients/python/bufferplan/examples/gearbox.csv

quick: compiled
	$(BIN)/pytest -n 2 --dist worksteal -m 'not slow'

test: compiled
	$(BIN)/pytest -n 2 --dist worksteal

# Part of `test`.
guard: compiled
	$(BIN)/pytest tests/compatibility

# Once, and not in each of the tests' processes at the same time.
compiled: .venv/installed-test
	$(BIN)/python -m evaluator_service.engines.warm_up

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/buf lint proto
	scripts/generate_stubs.sh --check

proto:
	scripts/generate_stubs.sh

# One part alone: make bench PARTS=engine (or real, search or service).
bench: .venv/installed-dev
	$(BIN)/python -m benchmarks $(PARTS)

reproduce: .venv/installed
	$(BIN)/python -m benchmarks.thesis

# Needs kubectl and promtool.
check-deploy: .venv/installed-dev
	$(BIN)/pytest deploy/checks/test_manifests.py

# Needs root, buildah, debootstrap and prometheus.
check-image: .venv/installed-dev
	$(BIN)/pytest -s deploy/checks/test_image.py

constraints:
	scripts/freeze_constraints.sh

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) --editable .
	@touch $@

.venv/installed-%: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) --editable '.[$*]'
	@touch $@ .venv/installed
