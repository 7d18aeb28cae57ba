# Every target sets up what it needs: a virtual environment in .venv, and ngspice in .tools.
PYTHON ?= python3
BIN := .venv/bin
ARGS ?=

.PHONY: setup validate test test-all lint generate

setup: .venv/installed .tools/ngspice

.venv/installed: pyproject.toml setup.py
	scripts/make-venv.sh $(PYTHON) .venv
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@

# Exit status 3: not Debian 12. The system's ngspice, or VACASK, then runs.
.tools/ngspice:
	scripts/get-ngspice.sh $@ || [ $$? -eq 3 ]

.tools/ngspice39:
	scripts/get-ngspice.sh $@ bookworm || [ $$? -eq 3 ]

validate: setup
	$(BIN)/ekvgen validate $(ARGS)

# The tests start hundreds of processes, which should find byte code whatever the environment says.
test test-all: setup .tools/ngspice39
	$(BIN)/python -m compileall -q generator
	$(BIN)/python -m pytest -n auto --dist worksteal $(SELECTED) $(ARGS)

test-all: SELECTED := -m ''

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# Nobody edits va_out, and git keeps its history, so it needs no record of what was written.
generate: .venv/installed
	$(BIN)/ekvgen generate -o va_out --force
	rm va_out/.ekvgen.sums
	$(BIN)/python docs/generate.py
