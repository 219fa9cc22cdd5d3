PYTHON ?= python3
BIN := .venv/bin
PACKAGES := support ir compiler runtime backends driver
# The editable install links each file, so it is repeated whenever the list of files changes.
FILES := $(shell find $(PACKAGES) -type f ! -name '*.pyc' | sort | cksum | cut -d' ' -f1)
INSTALL := $(BIN)/python -m pip install --quiet --config-settings editable_mode=strict --editable
BASE := .venv/base-$(FILES)
DEV := .venv/dev-$(FILES)

.PHONY: demo test lint dev bench pictures clean

demo: $(BASE)
	$(BIN)/itmoc examples/canon.loops -o canon.wav
	@echo "Wrote canon.wav. The compiler is $(BIN)/itmoc."

test: $(DEV)
	$(BIN)/python -m pytest -n 2

lint: $(DEV)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy -p itmoc

dev: $(DEV)

bench: $(DEV)
	$(BIN)/python benchmarks/run.py $(SCORES)

pictures: $(DEV)
	$(BIN)/python docs/pictures/make.py

clean:
	rm -rf .venv build *.egg-info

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
