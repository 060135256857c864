PYTHON ?= python3
PROFILE ?= quick
BIN := .venv/bin
INSTALLED := .venv/installed

.PHONY: study install test lint lab figures benchmark

study: $(INSTALLED)
	$(BIN)/cflib study --profile $(PROFILE) $(if $(JOBS),--jobs $(JOBS)) $(if $(SCHEDULER),--scheduler $(SCHEDULER))

install: $(INSTALLED)

test: $(INSTALLED)
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n auto --maxprocesses 4

lint: $(INSTALLED)
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy

lab: $(INSTALLED)
	$(BIN)/jupyter-lab notebooks/explorer.ipynb

figures: $(INSTALLED)
	$(BIN)/python -m cflib.study.redraw

benchmark: $(INSTALLED)
	$(BIN)/python -m cflib.speed $(PARTS) $(if $(JOBS),--jobs $(JOBS))

# For speed: a current pip resolves far faster than the one in Python 3.11, and modules are compiled only when used.
# That pays only if Python may keep what it compiles.
unexport PYTHONDONTWRITEBYTECODE
$(INSTALLED): pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --disable-pip-version-check -c constraints.txt --upgrade pip
	$(BIN)/python -m pip install --disable-pip-version-check --no-compile -c constraints.txt -e ".[lab,gurobi,cluster,dev]"
	touch $@
