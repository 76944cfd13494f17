PYTHON ?= python3
BIN := .venv/bin

# Results are stored under a hash of the code, the data and the seed, so none is ever stale.
export SHARKBOOK_CACHE ?= $(CURDIR)/.cache
# JAX keeps its compiled code there too, under a hash of each program.
export JAX_COMPILATION_CACHE_DIR := $(CURDIR)/.cache/jax
export JAX_COMPILATION_CACHE_MAX_SIZE := 500000000
export JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS := 0.1
export PATH := $(CURDIR)/$(BIN):$(PATH)

.PHONY: book test test-ledger test-site test-install lint bench lab constraints clean

book: .venv/installed
	$(BIN)/sharkbook reproduce --out _build
	rm -rf _build/html _build/.doctrees
	$(BIN)/jupyter-book build . -W --keep-going --all

# These tests leave the book's stored results alone, so they can run beside `make book`.
test: .venv/installed
	SHARKBOOK_CACHE= $(BIN)/pytest

# This needs every document recomputed, and is quick only after `make book`.
test-ledger: .venv/installed
	$(BIN)/pytest tests/ledger

# This checks the book as `make book` last built it.
test-site: .venv/installed
	$(BIN)/pytest tests/site

test-install: .venv/installed
	tests/install.sh

bench: .venv/installed
	$(BIN)/python tests/benchmarks/run.py $(PARTS)

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	rm -rf _build/lint && mkdir -p _build/lint
	for page in $$(grep -l '{code-cell}' chapters/*.md book/*.md book/*/*.md 2>/dev/null); do \
		$(BIN)/jupytext -q $$page -o _build/lint/$$(basename $$page .md).ipynb || exit 1; done
	$(BIN)/ruff check --ignore B905,E501,RUF001 _build/lint/*.ipynb
	$(BIN)/mypy lib

lab: .venv/installed
	$(BIN)/uv pip install -q -p $(BIN)/python -c constraints.txt -e '.[lab]'
	mkdir -p .venv/share/jupyter/lab/settings
	echo '{"@jupyterlab/docmanager-extension:plugin": {"defaultViewers":' \
		'{"markdown": "Jupytext Notebook", "myst": "Jupytext Notebook"}}}' \
		> .venv/share/jupyter/lab/settings/overrides.json
	$(BIN)/jupyter lab --ServerApp.root_dir=. chapters/sensitivity-2002.md $(OPTIONS)

# Pin the newest versions that pyproject.toml allows.
constraints: $(BIN)/uv
	$(BIN)/uv pip compile -q pyproject.toml --all-extras --universal --python-version 3.11 \
		--no-header --no-annotate --upgrade -o constraints.txt

clean:
	rm -rf _build .cache

$(BIN)/uv:
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install -q uv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/uv
	$(BIN)/uv pip install -q --compile-bytecode -p $(BIN)/python -c constraints.txt -e '.[book,dev]'
	touch $@
