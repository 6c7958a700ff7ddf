PYTHON ?= python3
BIN := .venv/bin

.PHONY: reproduce test install lint bench lock

reproduce: .venv/.runtime
	$(BIN)/wbench reproduce $(ARGS)

test: install
	$(BIN)/python -m pytest -n 2 --dist loadgroup $(ARGS)

install: .venv/.installed

# wbench with its own dependencies.
.venv/.runtime: requirements.txt pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint requirements.txt -e .
	touch $@

# Also the test tools and the manufacturers' libraries.
.venv/.installed: .venv/.runtime
	$(BIN)/python -m pip install --quiet -r requirements.txt
	touch $@

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: install
	$(BIN)/python -m pip install --quiet -r benchmarks/requirements.txt -c requirements.txt
	PYTHONPATH=tests $(BIN)/python -m benchmarks $(ARGS)

# Needs uv. Pins every package for Python 3.11 and later on all platforms.
lock:
	uv pip compile --quiet --universal --python-version 3.11 --extra dev --extra formats --no-emit-package pip --no-header --no-annotate pyproject.toml -o requirements.txt
