PYTHON ?= python3
BIN := .venv/bin
PACKAGES := support ir compiler runtime backends driver
# The editable install links each file, so it is repeated whenever the list of files changes.
FILES := $(shell find $(PACKAGES) -type f ! -name '*.pyc' | sort | cksum | cut -d' ' -f1)
INSTALL := $(BIN)/python -m pip install --quiet --config-settings editable_mode=strict --editable
BASE := .venv/base-$(FILES)
DEV := .venv/dev-$(FILES)
# Only the VS Code extension and the JavaScript lint use Node.js. Without it, the rest still runs.
EXTENSION := editors/vscode
NODE_PACKAGES := $(EXTENSION)/node_modules/.installed
HAS_NODE := $(shell command -v npm >/dev/null && node $(EXTENSION)/check-node.js 2>/dev/null && echo yes)

.PHONY: demo test lint dev vscode bench pictures clean

demo: $(BASE)
	$(BIN)/itmoc examples/canon.loops -o canon.wav
	@echo "Wrote canon.wav. The compiler is $(BIN)/itmoc."

test: $(DEV) $(if $(HAS_NODE),$(NODE_PACKAGES))
	$(BIN)/python -m pytest -n 2

lint: $(DEV) $(if $(HAS_NODE),$(NODE_PACKAGES))
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy -p itmoc
ifdef HAS_NODE
	$(EXTENSION)/node_modules/.bin/eslint --max-warnings 0 .
else
	@echo "The JavaScript was not linted: that needs Node.js 20.19 or later, with npm."
endif

dev: $(DEV)

vscode: $(NODE_PACKAGES)
	cd $(EXTENSION) && npm run --silent package

bench: $(DEV)
	$(BIN)/python benchmarks/run.py $(SCORES)

pictures: $(DEV)
	$(BIN)/python docs/pictures/make.py

clean:
	rm -rf .venv build *.egg-info $(EXTENSION)/node_modules $(EXTENSION)/*.vsix

$(BIN)/python:
	$(PYTHON) -m venv .venv

$(BASE): pyproject.toml | $(BIN)/python
	rm -f .venv/base-*
	$(INSTALL) .
	touch $@

$(DEV): pyproject.toml | $(BIN)/python
	rm -f .venv/base-* .venv/dev-*
	$(INSTALL) '.[dev]'
	touch $(BASE) $@

$(NODE_PACKAGES): $(EXTENSION)/package.json
	$(if $(HAS_NODE),,$(error The extension is built with Node.js 20.19 or later, and npm))
	cd $(EXTENSION) && npm install --no-audit --no-fund --loglevel=error
	touch $@
