PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
CLOUDSIM := $(BIN)/cloudsim

.PHONY: demo test lint bench sample-data clean
.DELETE_ON_ERROR:

demo: $(VENV)/.installed
	mkdir -p demo
	$(CLOUDSIM) synth-tau sample_data/tau.txt --dx 1 -n 100 --seed 1 -o demo/tau.nc
	$(CLOUDSIM) joint-distr sample_data/tau.txt sample_data/h.txt --height-units km -o demo/joint.nc
	$(CLOUDSIM) xy-sim demo/joint.nc demo/tau.nc --seed 1 -o demo/clouds.nc
	$(CLOUDSIM) compare sample_data/tau.txt demo/clouds.nc --height sample_data/h.txt
	$(CLOUDSIM) plot demo/clouds.nc --scene sample_data/tau.txt --height sample_data/h.txt -o demo/overview.png

test: $(VENV)/.installed-dev
	$(BIN)/pytest -q -n auto --maxprocesses 4

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy cloudsim

bench: $(VENV)/.installed
	$(BIN)/python -m benchmarks.pipeline
	$(BIN)/python -m benchmarks.reading
	$(BIN)/python -m benchmarks.wavelets

sample-data: $(VENV)/.installed
	$(BIN)/python sample_data/make.py

clean:
	rm -rf demo build dist *.egg-info .hypothesis .mypy_cache .pytest_cache .ruff_cache

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e .
	touch $@

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e '.[dev]'
	touch $@ $(VENV)/.installed
