PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test docs lint format figures scorecard soak benchmark-tools torch

demo: .venv/.installed
	$(BIN)/mmoim run SYM_PART_rotated --seed 1

# Where Python is told to write no bytecode, each of the tests' many processes would compile anew.
test: .venv/.installed-dev
	$(BIN)/python -m compileall -q src
	OMP_NUM_THREADS=1 $(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal

docs: .venv/.installed-dev
	$(BIN)/mkdocs build --strict

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

format: .venv/.installed-dev
	$(BIN)/ruff format .
	$(BIN)/ruff check --fix .

# The runs already fill every core. ARGS names parts or families, and flags; try ARGS=--help.
figures: benchmark-tools $(if $(ARGS),$(if $(filter costly,$(ARGS)),torch),torch)
	OMP_NUM_THREADS=1 $(BIN)/python benchmarks/figures.py $(ARGS)

scorecard: .venv/.installed-dev
	OMP_NUM_THREADS=1 $(BIN)/python -u benchmarks/scorecard.py $(ARGS)
	$(if $(ARGS),,OMP_NUM_THREADS=1 $(BIN)/pytest -q -n auto --dist worksteal -m quality)

soak: .venv/.installed
	OMP_NUM_THREADS=1 $(BIN)/python benchmarks/users/soak.py $(ARGS)

benchmark-tools: .venv/.installed-pygmo

.venv/.installed-pygmo: .venv/.installed-dev
	$(BIN)/python -m pip install --quiet pygmo
	touch $@

# Gigabytes, and only Optuna's GP sampler in the part `costly` needs them.
torch: .venv/.installed-dev
	$(BIN)/python -m pip install --quiet torch

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e .
	touch $@

.venv/.installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e ".[dev]"
	touch $@ .venv/.installed
