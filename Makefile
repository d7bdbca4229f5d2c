PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint types unit slow benchmarks lowest constraints

demo: .venv/product
	$(BIN)/closebook demo

# The slow tests often wait for a server, and mypy uses that time.
test: lint unit
	$(MAKE) -j 2 types slow

lint: .venv/development
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports
	DENO_NO_UPDATE_CHECK=1 $(BIN)/deno lint --no-config --rules-include=eqeqeq,no-eval,no-self-compare workbench/static

# mypy names a package after its folder, so it reads the checkout through a link called closebook.
types: .venv/development
	root=$$PWD && link=$$(mktemp -d) && trap 'rm -r "$$link"' EXIT && ln -s "$$root" "$$link/closebook" && cd "$$link" && \
	"$$root/$(BIN)/mypy" --config-file closebook/pyproject.toml --cache-dir "$$root/.mypy_cache" closebook

unit: .venv/development
	$(BIN)/pytest -q -n 2 -m "not slow"

slow: .venv/development
	$(BIN)/pytest -q -n 2 --dist loadfile --no-loadscope-reorder -m slow

benchmarks: .venv/development
	$(BIN)/python benchmarks/run.py

# The demo on the lowest version of each declared dependency, in an environment that is thrown away.
lowest: $(BIN)/uv
	work=$$(mktemp -d) && trap 'rm -r "$$work"' EXIT && \
	$(BIN)/uv venv --quiet --python $(BIN)/python "$$work/env" && \
	$(BIN)/uv pip install --quiet --python "$$work/env/bin/python" --resolution lowest-direct -r pyproject.toml . && \
	"$$work/env/bin/closebook" demo "$$work/demo"

constraints: $(BIN)/uv
	$(BIN)/uv pip compile pyproject.toml --quiet --all-extras --universal --python-version 3.11 \
		--no-header --no-annotate -o constraints.txt

$(BIN)/uv:
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet uv

INSTALL := $(BIN)/uv pip install --quiet --python $(BIN)/python --compile-bytecode -c constraints.txt

.venv/product: pyproject.toml constraints.txt | $(BIN)/uv
	$(INSTALL) -e .
	touch $@

.venv/development: pyproject.toml constraints.txt | $(BIN)/uv
	$(INSTALL) -e ".[dev,dask,challengers]"
	touch $@ .venv/product
