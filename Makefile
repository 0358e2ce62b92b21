PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: run test test-quick lint wheel-check screenshots pictures bench bench-pages clean

run: $(VENV)/installed
	$(BIN)/encobs serve $(ARGS)

test: $(VENV)/installed-test tools
	$(BIN)/pytest -n 2 --dist worksteal $(ARGS)

test-quick: $(VENV)/installed-test
	$(BIN)/pytest -q -n 2 --dist worksteal --quick $(ARGS)

lint: $(VENV)/installed-test $(VENV)/eslint/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	cp .ci/eslint.config.mjs $(VENV)/eslint/
	$(VENV)/eslint/node_modules/.bin/eslint --config $(VENV)/eslint/eslint.config.mjs assets/js

wheel-check: $(VENV)/installed-test tools
	bash .ci/check-wheel $(VENV)

screenshots: $(VENV)/installed-test tools
	$(BIN)/pytest tests/browser/test_screenshots.py --refresh-screenshots

pictures: $(VENV)/installed-test tools
	$(BIN)/python -m tests.browser.pictures

bench: $(VENV)/installed
	$(BIN)/encobs bench $(ARGS)

bench-pages: $(VENV)/installed-test tools
	$(BIN)/python -m tests.browser.latency

clean:
	rm -rf $(VENV) build dist .*_cache tests/browser/failures

.PHONY: tools
tools:
	@bash .ci/install-tools --if-possible

$(VENV)/installed: pyproject.toml requirements.txt
	@echo "Installing encobs into $(VENV). This happens once, and takes a minute or two."
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --editable .
	touch $@

$(VENV)/installed-test: $(VENV)/installed
	@echo "Installing the test tools into $(VENV)."
	$(BIN)/pip install --editable '.[test]'
	touch $@

$(VENV)/eslint/installed: $(VENV)/installed
	bash .ci/install-tools
	npm install --silent --prefix $(VENV)/eslint eslint@9 @eslint/js@9 globals
	touch $@
