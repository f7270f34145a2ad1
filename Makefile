PYTHON ?= python3
BIN := .venv/bin
SOURCES := $(sort $(shell find toolkit verification numeric symbolic -name '*.py'))
# A strict editable install links each file, so it is redone when the list of files changes.
INSTALLED := .venv/installed-$(firstword $(shell echo $(SOURCES) | cksum))

.PHONY: install verify test mutants lint bench docs

install: $(INSTALLED)

$(INSTALLED): pyproject.toml
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable '.[dev]' --config-settings editable_mode=strict
	rm -f .venv/installed-*
	touch $@

verify: install
	$(BIN)/tailsum verify

test: install
	$(BIN)/pytest --quiet --numprocesses auto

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
