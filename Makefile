PYTHON ?= $(shell command -v python3.11 || echo python3)
CORES ?= all
BIN := .venv/bin
READY := .venv/ready
RUN := $(BIN)/mfenkf reproduce --cores $(CORES)
LITERAL := workflow/configs/literal.yaml
QUICK_TESTS := tests/pipeline/test_architecture.py tests/promises/test_program.py \
	$(patsubst %,tests/library/test_%.py,algebra assimilate cycling diagnostics equations forecast \
	forecasting grid localization matching reading smoother surrogates theory units)

.PHONY: reproduce quick literal verdicts extensions tune loss-terms training-length ocean ocean_settings \
	aquifer aquifer_settings report \
	self-tuning publish publish-literal setup test test-quick test-install test-kills test-aquifer test-slurm test-oldest test-scale \
	docs lint format benchmark training-seeds

reproduce: $(READY)  ## The whole paper, into results/paper
	$(RUN)

quick: $(READY)  ## Every stage at a small size, into results/quick
	$(RUN) --quick

literal: $(READY)  ## The whole paper by its own training recipe, into results/literal
	$(RUN) --configfile $(LITERAL)

verdicts: $(READY)  ## The claims again, with networks from other training seeds
	$(RUN) $@

extensions tune: $(READY)  ## The experiments beyond the paper, and the search for their settings
	$(RUN) $@

loss-terms: $(READY)  ## What each term of the loss buys
	$(RUN) loss_terms

training-length: $(READY)  ## What claim 5 depends on
	$(RUN) training_length

ocean ocean_settings aquifer aquifer_settings: $(READY)  ## Error against time, and the search for its settings
	$(RUN) $@

self-tuning: $(READY)  ## `tune` against filters that were tuned on a truth
	$(RUN) self_tuning

report: reproduce  ## Snakemake's HTML report
	$(RUN) --report report.html

publish: $(READY)  ## Copy the finished run to results/published
	$(BIN)/python -m mfenkf.pipeline.publishing

publish-literal: $(READY)  ## Copy results/literal to results/published/literal
	$(BIN)/python -m mfenkf.pipeline.publishing $(LITERAL)

setup: $(READY)

$(READY): pyproject.toml envs/requirements.txt
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --requirement envs/requirements.txt --editable '.[aquifer,dev,docs,river,slurm]'
	$(BIN)/python -m compileall -q src
	touch $@

test: $(READY)
	$(BIN)/python -m pytest --numprocesses 2 --dist worksteal

test-quick: $(READY)  ## The filters, their runs and the design's rules, in about a minute
	$(BIN)/python -m pytest --numprocesses 2 --dist worksteal $(QUICK_TESTS)

test-install: $(READY)  ## A wheel and a git URL, each into a new environment
	$(BIN)/python -m pytest tests/slow/check_install.py

test-kills: $(READY)  ## `mfenkf assimilate`, killed at twenty places and by every signal
	$(BIN)/python -m pytest tests/slow/check_kills.py tests/slow/check_signals.py

test-aquifer: $(READY)  ## examples/aquifer on serial, threads, processes and Dask
	$(BIN)/python -m pytest tests/slow/check_aquifer.py

test-slurm: $(READY)  ## The workflow on a real one-node SLURM; needs root
	$(BIN)/python -m pytest tests/slow/check_slurm.py

# Without the SLURM plugin, which needs a recent NumPy. `make test` has it at its lower bound.
test-oldest: $(READY)  ## The tests, with the lowest version of each dependency that is allowed
	$(PYTHON) -m venv .venv-oldest
	$(BIN)/python envs/oldest.py > .venv-oldest/constraints.txt
	.venv-oldest/bin/python -m pip install --quiet --constraint .venv-oldest/constraints.txt \
	  --editable '.[aquifer,dev,river]'
	.venv-oldest/bin/python -m pytest --numprocesses 2 --dist worksteal -k 'not slurm_profile'

test-scale: $(READY)  ## A dry run of ten times the paper's grid
	$(BIN)/python benchmarks/run.py dry_run

docs: $(READY)  ## The manual and the reference, into site/index.html. A warning fails it.
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env --conf-dir docs . site

lint: $(READY) docs
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo
	$(BIN)/snakefmt --check Snakefile workflow
	$(BIN)/snakemake --lint

format: $(READY)
	$(BIN)/ruff check --fix .
	$(BIN)/ruff format .
	$(BIN)/snakefmt Snakefile workflow

# ONLY="enkf cell" picks some. The last, whole_paper, takes as long as `make reproduce`.
# Each rival gets an environment in RIVALS, if one of its benchmarks is picked.
export RIVALS ?= .venv-rivals
DAPPER := $(RIVALS)/dapper/ready-1.8.1
NEDAS := $(RIVALS)/nedas/ready-1.3.2
picked = $(if $(ONLY),$(filter $(1),$(ONLY)),all)

benchmark: $(READY) $(if $(call picked,enkf letkf),$(DAPPER)) $(if $(call picked,nedas),$(NEDAS))
	$(BIN)/python benchmarks/run.py $(ONLY)

# DAPPER needs Python 3.12 or later. Where there is none, it comes from conda-forge.
DAPPER_PYTHON ?= $(shell for v in 3.12 3.13 3.14; do \
  PYENV_VERSION=$$v python$$v -c 'import sys; print(sys.executable)' 2>/dev/null && break; done)
CONDA ?= $(shell command -v micromamba || command -v mamba || command -v conda)

$(DAPPER):
	$(if $(DAPPER_PYTHON)$(CONDA),,$(error DAPPER needs Python 3.12 or later: set DAPPER_PYTHON))
	$(if $(DAPPER_PYTHON),$(DAPPER_PYTHON) -m venv --clear $(@D), \
	  $(CONDA) create --quiet --yes --prefix $(abspath $(@D)) --channel conda-forge python=3.12 pip)
	$(@D)/bin/python -m pip install --quiet dapper==1.8.1
	touch $@

# Its extra `jit` brings Numba, without which the kernel would run as plain Python.
$(NEDAS):
	$(PYTHON) -m venv --clear $(@D)
	$(@D)/bin/python -m pip install --quiet 'NEDAS[jit]==1.3.2'
	touch $@

training-seeds: $(READY)  ## Table 1 again from two other training seeds
	for seed in 1 2; do \
	  $(RUN) results/training_seed$$seed/tables/energy.md \
	    --config run=training_seed$$seed "training={seed: $$seed}" || exit; \
	  cat results/training_seed$$seed/tables/energy.md; \
	done
