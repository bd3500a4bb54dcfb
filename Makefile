PYTHON ?= python3
BIN := .venv/bin
UI := clients/python/bufferplan/ui
export PYTHON
export PATH := $(CURDIR)/$(BIN):$(PATH)
# The tests start hundreds of processes, and each would compile the sources anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo quick test thorough guard release compiled lint lint-page proto bench reproduce check-deploy check-image constraints

# Where there is no make, as on Windows: python tasks.py demo
demo quick test thorough guard reproduce:
	$(PYTHON) tasks.py $@

# make release COMMIT=HEAD
release:
	$(PYTHON) tasks.py release $(COMMIT)

compiled: .venv/installed-test
	$(BIN)/python -m evaluator_service.engines.precompile

lint: .venv/installed-dev lint-page
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/buf lint proto
	scripts/generate_stubs.sh --check

# Needs Node. The page is checked against the types of the API's own OpenAPI document.
lint-page: .venv/installed $(UI)/node_modules/installed
	mkdir -p build
	$(BIN)/python scripts/openapi.py > build/openapi.json
	$(UI)/node_modules/.bin/openapi-typescript build/openapi.json --properties-required-by-default -o build/openapi.d.ts
	$(UI)/node_modules/.bin/tsc --project $(UI)
	cd $(UI) && node_modules/.bin/biome ci --error-on-warnings
	scripts/vendor_libraries.sh --check

proto:
	scripts/generate_stubs.sh

# One part alone: make bench PARTS=engine (or real, networks, money, search, effort, service, ui, limits or fit).
bench:
	$(PYTHON) tasks.py bench $(PARTS)

# Needs kubectl and promtool.
check-deploy: .venv/installed-dev
	$(BIN)/pytest deploy/checks/test_manifests.py deploy/checks/test_chart.py

# Needs root, buildah, debootstrap and prometheus.
check-image: .venv/installed-dev
	$(BIN)/pytest -s deploy/checks/test_image.py

# These three take minutes, and are not part of CI.
.PHONY: check-lowest check-windows fuzz
check-lowest:
	$(PYTHON) scripts/check_lowest.py

check-windows: .venv/installed-dev
	$(BIN)/python scripts/check_windows.py

# make fuzz SEED=2 SECONDS=60
fuzz: compiled
	$(BIN)/python -m tests.fuzzing --seed $(or $(SEED),1) --seconds $(or $(SECONDS),600)

constraints:
	scripts/freeze_constraints.sh

$(UI)/node_modules/installed: $(UI)/package-lock.json
	cd $(UI) && npm ci --no-audit --no-fund --ignore-scripts
	@touch $@

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) tasks.py install

.venv/installed-%: pyproject.toml constraints.txt
	$(PYTHON) tasks.py install $*
