# Each target sets up what it needs in .venv.
DATA ?= demo
ARGS ?=
PYTHON ?= python3 python3.13 python3.12 python3.11
BIN := .venv/bin
PYTEST := $(BIN)/pytest -q -n 2 --dist worksteal
# The pinned wheels need glibc 2.28, and no marker can say so. On an older one, pip takes the newest wheels that fit.
OLD_GLIBC = $(shell getconf GNU_LIBC_VERSION 2>/dev/null | grep -E ' 2\.(1[0-9]|2[0-7])$$')

.PHONY: figures retune test test-slow test-torch lint docs bench ui install

figures: .venv/has-base
	$(BIN)/aide-repro figures --data $(DATA) $(ARGS)

retune: .venv/has-base
	$(BIN)/aide-repro figures --data $(DATA) retune=true $(ARGS)

test: .venv/has-dev
	$(PYTEST) -m "not slow" $(ARGS)

test-slow: .venv/has-dev
	$(PYTEST) -m "slow and not torch" $(ARGS)

test-torch: .venv/has-dev .venv/has-torch
	$(BIN)/python -c "import torch"
	$(PYTEST) -m torch $(ARGS)

lint: .venv/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: .venv/has-docs
	rm -rf build/site
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env --doctree-dir build/doctrees docs build/site
	@echo "Open build/site/index.html"

bench: .venv/has-dev .venv/has-bench
	$(BIN)/python benchmarks/run.py $(ARGS)

ui: .venv/has-base
	$(BIN)/aide-repro ui $(ARGS)

install: .venv/has-base

.venv/has-%: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install -q $(if $(OLD_GLIBC),--prefer-binary,-c constraints.txt) -e '.$(if $(filter base,$*),,[$*])'
	@touch $@

$(BIN)/pip:
	@for python in $(PYTHON); do \
	  if $$python -c 'import sys; sys.exit(not (3, 11) <= sys.version_info[:2] <= (3, 13))' 2>/dev/null; then \
	    echo "Setting up .venv with $$python, which takes a minute or two."; exec $$python -m venv .venv; \
	  fi; \
	done; \
	echo "aide-repro needs Python 3.11 to 3.13. Install one, or name it: make PYTHON=/path/to/python" >&2; exit 1
