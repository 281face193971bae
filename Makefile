# Each target sets up its own environment in .venv; it needs only Python 3.11+ and make.
PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/uv pip install --quiet --python $(BIN)/python
PINNED := $(INSTALL) --constraints constraints.txt
# In the order of the files, the slow tests of flows/ come early, and both workers end together.
IN_PARALLEL := -n 2 --dist loadfile --no-loadscope-reorder

# Without bytecode files, every test's process would compile Notchwork again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: install demo lint test test-all bench docs pins

install: .venv/.product

demo: .venv/.product
	$(BIN)/notchwork demo

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy -p notchwork -p training
	$(BIN)/lint-imports --no-logo

test: lint
	$(BIN)/pytest $(IN_PARALLEL) -m "not slow"

test-all: lint
	$(BIN)/pytest $(IN_PARALLEL)

bench: .venv/.bench
	$(BIN)/python -m benchmarks $(ONLY)

# Writes docs/tables.md and docs/settings.md from the declarations.
docs: .venv/.product
	$(BIN)/python -m notchwork.cli.manual docs

# For the oldest Python that Notchwork supports: some libraries need a later 3.11.
pins: $(BIN)/uv
	$(BIN)/uv pip compile --quiet --python-version 3.11.0 --all-extras --no-header --no-annotate pyproject.toml -o constraints.txt

$(BIN)/uv:
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet uv

.venv/.product: pyproject.toml constraints.txt | $(BIN)/uv
	$(PINNED) --compile-bytecode --editable .
	@touch $@

# No --compile-bytecode: the tests import few of the libraries' modules, and Python compiles those.
.venv/.dev: pyproject.toml constraints.txt | $(BIN)/uv
	$(PINNED) --editable ".[dev,dask,yahoo]"
	@touch $@

.venv/.bench: pyproject.toml constraints.txt | $(BIN)/uv
	$(PINNED) --compile-bytecode --editable ".[bench]"
	@touch $@
