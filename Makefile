PYTHON ?= python3
BIN := .venv/bin
SOURCES := $(sort $(shell find toolkit verification numeric symbolic -name '*.py'))
# A strict editable install links each file, so it is redone when the list of files changes.
STAMP := $(firstword $(shell echo $(SOURCES) | cksum))
INSTALL := $(BIN)/pip install --quiet --config-settings editable_mode=strict --editable

.PHONY: install verify test mutants lint bench docs

install: .venv/installed-dev-$(STAMP)

$(BIN)/pip:
	$(PYTHON) -m venv .venv

# The package with its own dependencies and no extras, which is all that the verdicts need.
.venv/installed-plain-$(STAMP): pyproject.toml | $(BIN)/pip
	$(INSTALL) .
	rm -f .venv/installed-*
	touch $@

.venv/installed-dev-$(STAMP): pyproject.toml | $(BIN)/pip
	$(INSTALL) '.[dev]'
	rm -f .venv/installed-*
	touch $@ .venv/installed-plain-$(STAMP)

verify: .venv/installed-plain-$(STAMP)
	$(BIN)/tailsum verify

test: install
	$(BIN)/pytest --quiet --numprocesses auto --dist worksteal

mutants: install
	$(BIN)/python tests/mutants.py

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy -p tailsum
	$(BIN)/lint-imports

bench: install
	for script in benchmarks/bench_*.py; do $(BIN)/python $$script || exit 1; done

docs: install
	for script in docs/generate/*.py; do $(BIN)/python $$script || exit 1; done
