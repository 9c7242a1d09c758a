PYTHON ?= python3
BIN := .venv/bin
# Python compiles the few modules that are used sooner than pip compiles them all, if it may keep them.
COMPILE := $(if $(PYTHONDONTWRITEBYTECODE),--compile,--no-compile)
INSTALL := $(BIN)/python -m pip install $(COMPILE) --disable-pip-version-check --editable

.PHONY: demo test lint docs dev

demo: .venv/.installed
	$(BIN)/clockarray demo -o demo-output

test: .venv/.with-test
	OMP_NUM_THREADS=1 $(BIN)/pytest -n 2 --dist worksteal

lint: .venv/.with-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: .venv/.with-docs
	$(BIN)/sphinx-build -q -W --keep-going docs build/docs

dev: .venv/.with-dev
	touch .venv/.installed .venv/.with-test .venv/.with-lint .venv/.with-docs

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/python
	$(INSTALL) .
	touch $@

.venv/.with-%: pyproject.toml | $(BIN)/python
	$(INSTALL) ".[$*]"
	touch $@ .venv/.installed
