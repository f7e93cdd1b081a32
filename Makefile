# Every target sets up what it needs in a local virtual environment.
PYTHON ?= python3
VENV ?= .venv
NEWEST_PYTHON ?= $(PYTHON)
TESTS ?= tests
# One more than there are cores, since many tests wait.
SIDE_BY_SIDE := --dist worksteal -n $(shell expr $$(getconf _NPROCESSORS_ONLN) + 1)
BIN := $(VENV)/bin
PAPER := cec2013 timing intervals spso20
STUDIES := study-cec2013 study-cec2017 study-bbob study-bbob-1000 study-bbob-250 \
	ablation-cec2013 ablation-bbob parts baselines thresholds memory long

.PHONY: help install quick reproduce reference studies costly fitting test test-quick test-versions lint bench check-lshade

help:  ## List the targets
	@sed -n 's/^\([a-z-]*\):.*## /\1\t/p' Makefile | expand -t 14

install: $(VENV)/.base  ## Put the cnrga command in .venv/bin

quick: $(VENV)/.base  ## A small experiment and its report
	$(BIN)/cnrga run configs/quick.yaml
	$(BIN)/cnrga report results/quick --out results/quick/report

reproduce: $(VENV)/.base  ## Run the paper's experiments, and judge them in results/report
	for name in $(PAPER); do $(BIN)/cnrga run configs/$$name.yaml || exit; done
	$(BIN)/cnrga report $(PAPER:%=results/%) --out results/report

reference: $(VENV)/.base  ## Run the paper's experiments from nothing, and replace results/reference
	$(BIN)/python -m experiments.refresh_reference $(PAPER)

studies: $(VENV)/.bench  ## Run the other studies of docs/studies.md
	for name in $(STUDIES); do $(BIN)/cnrga run configs/$$name.yaml || exit; done
	$(BIN)/cnrga report $(STUDIES:%=results/%) --error --reference cnrma --out results/studies
	$(BIN)/python -m experiments.mixed_integer

costly: $(VENV)/.costly  ## Run the study with few evaluations; LAB_FOLDER names the lab tables
	for part in scores resumed crossover noise by_hand branches preamp workers steps ablation; do \
	  $(BIN)/python -m experiments.costly.$$part || exit; \
	done
	$(BIN)/python -m experiments.lab.campaigns
	for part in scores input_filter; do $(BIN)/python -m experiments.stock.$$part || exit; done
	for part in scores crossover steps; do $(BIN)/python -m experiments.fronts.$$part || exit; done

fitting: $(VENV)/.fitting  ## Run the study of arrays and calibration; NIST_FOLDER names NIST's data
	for part in scores coverage arrays frame steps; do $(BIN)/python -m experiments.fitting.$$part || exit; done

# The tests start cnrga hundreds of times, which is slow where Python is told to write no bytecode.
test: $(VENV)/.test  ## Run the tests
	$(BIN)/python -m compileall -q cnrga_cli
	$(BIN)/pytest $(SIDE_BY_SIDE)

test-quick: $(VENV)/.test  ## Run the quick tests, which start no simulator, browser or LaTeX
	$(BIN)/python -m compileall -q cnrga_cli
	$(BIN)/pytest $(SIDE_BY_SIDE) -m "not slow"

test-versions: $(VENV)/.versions  ## Run the tests on the lowest versions allowed, and on the newest under NEWEST_PYTHON
	$(call test-in,lowest,$(PYTHON),lowest-direct)
	$(call test-in,newest,$(NEWEST_PYTHON),highest)

define test-in
$(BIN)/uv venv --quiet --clear --python $(2) $(VENV)/$(1)
$(BIN)/uv pip install --quiet --compile-bytecode --python $(VENV)/$(1) --resolution $(3) --editable '.[test]'
$(VENV)/$(1)/bin/python -m compileall -q cnrga_cli
$(VENV)/$(1)/bin/pytest $(SIDE_BY_SIDE) $(TESTS)
endef

lint: $(VENV)/.lint  ## Check style and types
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: $(VENV)/.bench  ## Measure speed and memory against peers
	$(BIN)/python -m experiments.bench

check-lshade: $(VENV)/.bench  ## Compare L-SHADE with an independent implementation
	$(BIN)/python -m experiments.check_lshade

$(VENV)/.base: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit("cnrga needs Python 3.11 or later: make PYTHON=python3.11" if sys.version_info < (3, 11) else 0)'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(addprefix $(VENV)/.,test versions lint bench costly fitting): $(VENV)/.%: $(VENV)/.base
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	touch $@
