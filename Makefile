# Each target sets up .venv when it has to. `make test VENV=/some/venv` uses that environment as it is.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
READY := $(if $(filter .venv,$(VENV)),.venv/.installed)

.PHONY: demo test test-lowest test-newest lint validate validate-long bench picture install

demo: install
	$(BIN)/spatial-stock compare iberia/one-stock iberia/two-stock --out results/demo --force

test: install
	$(BIN)/python -m pytest -n 2

# The two ends of what pyproject.toml allows, each in a fresh environment under .venv.
test-lowest: RESOLUTION = lowest-direct
test-lowest: OTHER_PYTHON ?= python3.11
test-newest: RESOLUTION = highest
test-newest: OTHER_PYTHON ?= python3.13
test-lowest test-newest:
	$(OTHER_PYTHON) -m venv --clear .venv/$@
	.venv/$@/bin/python -m pip install --quiet uv
	.venv/$@/bin/uv pip install --python .venv/$@ --resolution $(RESOLUTION) --only-binary :all: \
		--no-binary spatial-stock --compile-bytecode --editable ".[dev]"
	.venv/$@/bin/python -m pytest -n 2

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

validate: install
	$(BIN)/python -m pytest validation -m "not long"

validate-long: install
	$(BIN)/python -m pytest validation -m long

bench: install
	$(BIN)/python -m benchmarks

picture: demo
	$(BIN)/python -m tests.report.picture results/demo/report.html docs/verdict.png

install: $(READY)

.venv/.installed: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and \
	"spatial-stock needs Python 3.11 or later. Name one, as in: make PYTHON=python3.12")'
	@$(PYTHON) -c 'import platform, sys; sys.exit((sys.platform, platform.machine()) == ("darwin", "x86_64") and \
	"JAX is not built for Intel Macs. See Platforms in docs/reference/limits.md")'
	$(PYTHON) -m venv .venv
	.venv/bin/python -m pip install --constraint constraints.txt --editable ".[dev]"
	touch $@
