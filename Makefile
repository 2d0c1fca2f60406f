# Each target sets up .venv when it has to. `make test VENV=/some/venv` uses that environment as it is.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
READY := $(if $(filter .venv,$(VENV)),.venv/.installed)

.PHONY: demo test lint validate validate-long bench picture install

demo: install
	$(BIN)/spatial-stock compare iberia/one-stock iberia/two-stock --out results/demo --force

test: install
	$(BIN)/python -m pytest -n 2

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
	$(BIN)/python -c "import spatial_stock as ss; ss.plot('results/demo').savefig('docs/verdict.png', dpi=160)"

install: $(READY)

.venv/.installed: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and \
	"spatial-stock needs Python 3.11 or later. Name one, as in: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv
	.venv/bin/python -m pip install --constraint constraints.txt --editable ".[dev]"
	touch $@
