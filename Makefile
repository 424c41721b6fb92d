# `make run` and `make test` set up whatever they need in .venv.

PYTHON ?= python3
VENV ?= .venv
INPUT ?= examples/one_loop_box.m
OUT ?= out/$(basename $(notdir $(firstword $(INPUT))))
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --editable

.PHONY: run test lint

run: $(VENV)/.run
	$(BIN)/canonica-cas transform $(INPUT) -o $(OUT) $(ARGS)

# The wheel with Singular is over a gigabyte, so one on PATH is used if there is one.
test: $(VENV)/.test $(if $(shell command -v Singular),,$(VENV)/.singular)
	$(BIN)/python -m pytest --numprocesses auto $(ARGS)

lint: $(VENV)/.test $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.run: pyproject.toml | $(BIN)/python
	$(INSTALL) .
	$(BIN)/python -m compileall -q canonica_cas backends
	touch $@

$(VENV)/.test: pyproject.toml | $(BIN)/python
	$(INSTALL) '.[test,cluster,plot]'
	touch $@

$(VENV)/.lint $(VENV)/.singular: $(VENV)/.%: pyproject.toml | $(BIN)/python
	$(INSTALL) '.[$*]'
	touch $@
