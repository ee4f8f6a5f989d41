PYTHON ?= python3
BIN := $(CURDIR)/.venv/bin
export PATH := $(BIN):$(PATH)

.PHONY: run test test-slow lint docs bench setup

run: setup
	"$(BIN)/runoff" run

test: setup
	"$(BIN)/pytest" -n 2 --dist loadgroup

test-slow: setup
	"$(BIN)/pytest" -n 2 --dist loadgroup -m slow

bench: setup
	"$(BIN)/python" benchmarks/speed.py

# The manual as a site that needs no network. Any warning, such as a broken link, fails the build.
docs: setup
	"$(BIN)/sphinx-build" --quiet --fresh-env --fail-on-warning docs build/docs
	@echo "Open build/docs/index.html"

lint: setup
	"$(BIN)/ruff" check .
	"$(BIN)/ruff" format --check .
	"$(BIN)/mypy"
	"$(BIN)/lint-imports"

setup: .venv/installed

# Without compiled bytecode, importing MLflow and starting Prefect take several times as long.
.venv/installed: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Runoff needs Python 3.11 or later: make PYTHON=python3.12")'
	test -x "$(BIN)/pip" || $(PYTHON) -m venv .venv
	"$(BIN)/python" -m pip install --quiet uv
	"$(BIN)/uv" pip install --quiet --python "$(BIN)/python" --compile-bytecode --constraint constraints.txt --editable '.[dev]'
	"$(BIN)/python" -m compileall -q flows runoff runoff_cli runoff_workbench tasks
	touch $@

# actionlint is on conda-forge.
.PHONY: lint-workflows
lint-workflows:
	actionlint .github/workflows/*.yml

# Only this target needs Node (20.19 or later). npm keeps no lock file, as that would name the registry that it used.
ESLINT_PACKAGES := eslint@10.17.0 @eslint/js@10.0.1 globals@17.15.1

.PHONY: lint-js
lint-js: node_modules/installed
	node_modules/.bin/eslint --max-warnings 0 runoff_workbench/static

node_modules/installed: Makefile
	npm install --prefix . --no-save --no-package-lock --ignore-scripts --no-audit --no-fund $(ESLINT_PACKAGES)
	touch $@
