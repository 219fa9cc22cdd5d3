PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --editable
BASE := .venv/base-installed
DEV := .venv/dev-installed
# An editable install maps folders to packages as Python starts, which editors and type checkers
# cannot see. So `make dev` also lays the package out with links, and puts those on the path.
LINKS := .venv/links
LINKED := support ir compiler runtime backends $(filter-out %/__pycache__,$(wildcard driver/*))
SITE = $(shell $(BIN)/python -c "import site; print(site.getsitepackages()[0])")
# Only the VS Code extension and the JavaScript lint use Node.js. Without it, the rest still runs.
EXTENSION := editors/vscode
NODE_PACKAGES := $(EXTENSION)/node_modules/.installed
HAS_NODE := $(shell command -v npm >/dev/null && node $(EXTENSION)/check-node.js 2>/dev/null && echo yes)

.PHONY: demo test test-windows test-lowest lint dev vscode bench pictures clean

demo: $(BASE)
	$(BIN)/itmoc examples/canon.loops -o canon.wav
	@echo "Wrote canon.wav. The compiler is $(BIN)/itmoc."

test: dev $(if $(HAS_NODE),$(NODE_PACKAGES))
	$(BIN)/python -m pytest -n 2

test-windows:
	.ci/windows test -n 2

test-lowest:
	PYTHON=$(PYTHON) .ci/lowest

lint: dev $(if $(HAS_NODE),$(NODE_PACKAGES))
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy -p itmoc
ifdef HAS_NODE
	$(EXTENSION)/node_modules/.bin/eslint --max-warnings 0 .
else
	@echo "The JavaScript was not linted: that needs Node.js 20.19 or later, with npm."
endif

dev: $(DEV)
	@mkdir -p $(LINKS)/itmoc
	@find -L $(LINKS)/itmoc -maxdepth 1 -type l -exec rm {} +
	@ln -sf $(addprefix ../../../,$(LINKED)) $(LINKS)/itmoc/
	@echo "$(CURDIR)/$(LINKS)" > "$(SITE)/itmoc-links.pth"

vscode: $(NODE_PACKAGES)
	cd $(EXTENSION) && npm run --silent package

bench: dev
	$(BIN)/python -m pip install --quiet --no-deps tinysoundfont  # Its PyAudio is only for playing.
	$(BIN)/python benchmarks/run.py $(SCORES) $(if $(PEDAL),--pedal $(PEDAL))

pictures: dev
	$(BIN)/python docs/pictures/make.py

clean:
	rm -rf .venv build *.egg-info $(EXTENSION)/node_modules $(EXTENSION)/*.vsix

$(BIN)/python:
	$(PYTHON) -m venv .venv

$(BASE): pyproject.toml | $(BIN)/python
	$(INSTALL) .
	touch $@

$(DEV): pyproject.toml | $(BIN)/python
	$(INSTALL) '.[dev]'
	touch $(BASE) $@

$(NODE_PACKAGES): $(EXTENSION)/package.json
	$(if $(HAS_NODE),,$(error The extension is built with Node.js 20.19 or later, and npm))
	cd $(EXTENSION) && npm install --no-audit --no-fund --loglevel=error
	touch $@
