PYTHON ?= python3
VENV_DIR ?= .venv
BIN := $(VENV_DIR)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt $(PIP_ARGS)

.PHONY: run test test-system lint format bench openapi constraints

run: $(VENV_DIR)/.has-service  ## Install and serve. Flags go in ARGS: make run ARGS="--port 9000"
	$(BIN)/throughzero serve $(ARGS)

test: $(VENV_DIR)/.has-test  ## Install and test; needs only Python
	$(BIN)/pytest $(ARGS)

test-system: $(VENV_DIR)/.has-system  ## Also needs chromium, curl, nginx, npm, wrk and a JDK
	$(BIN)/pytest -m system $(ARGS)

lint: $(VENV_DIR)/.has-lint node_modules/.installed  ## Also needs npm
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	npm run --silent lint
	$(BIN)/hadolint Dockerfile
	$(BIN)/check-jsonschema --builtin-schema vendor.compose-spec docker-compose.yml
	$(BIN)/kubernetes-validate --strict deploy/kubernetes/*.yaml

format: $(VENV_DIR)/.has-lint
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .

bench: $(VENV_DIR)/.has-bench  ## Every benchmark, or some: make bench ARGS="core service"
	$(BIN)/python -m benchmarks $(ARGS)

openapi: $(VENV_DIR)/.has-service  ## Rewrite openapi.json
	$(BIN)/throughzero openapi > openapi.json

constraints:  ## Pin the newest versions of everything
	$(PYTHON) -m venv --clear build/pins
	build/pins/bin/python -m pip install --quiet ".[system,lint,bench]"
	build/pins/bin/python -m pip freeze --exclude throughzero > constraints.txt

node_modules/.installed: package-lock.json
	npm ci --silent --no-audit --no-fund
	@touch $@

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV_DIR) || { rm -rf $(VENV_DIR); exit 1; }

$(VENV_DIR)/.has-service: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing into $(VENV_DIR)"
	$(INSTALL) -e .
	@touch $@

# Extras may be listed with commas, for one install.
$(VENV_DIR)/.has-%: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) -e ".[$*]"
	@for each in service $* $$(echo $* | tr , ' '); do touch $(VENV_DIR)/.has-$$each; done
