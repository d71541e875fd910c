PYTHON ?= python3
BIN := .venv/bin
# The matrices are small: more BLAS threads only compete with the test workers.
ONE_THREAD := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1
PYTEST := $(ONE_THREAD) $(BIN)/pytest -n 2 --dist loadfile --no-loadscope-reorder
# Few of the installed modules are ever imported, so Python compiles them on first use, and keeps the result.
PIP_INSTALL ?= $(BIN)/pip install --quiet --no-compile
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint check-export notebooks site docs pytest slow measure floors lab export refresh

demo: .venv/.run
	$(BIN)/mcnar demo

# Each step leaves a core idle at times. The tests come last, as they read the site.
test: .venv/.dev
	$(MAKE) -j2 lint check-export notebooks site
	$(MAKE) pytest

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

check-export: .venv/.dev
	$(BIN)/python tools/export.py --check

notebooks: .venv/.dev
	$(ONE_THREAD) $(BIN)/python tools/run_notebooks.py

site:
ifeq ($(shell command -v quarto),)
	@echo "Skipped the site and its checks: Quarto is not installed."
else
	$(MAKE) docs ARGS=--quick
endif

docs: .venv/.dev
	$(BIN)/python tools/build_site.py $(ARGS)

pytest: .venv/.dev
	$(PYTEST) -m "not slow"

slow: .venv/.dev
	$(PYTEST) -m slow

# `make measure NAME=...` runs a script in benchmarks/, which rewrites its table in results/.
WITH_PEERS := peers calibrated matrices sensitivity speed
MEASURES := simulations selection reproduce placebos seasonal planning studies workers constants $(WITH_PEERS)

measure: $(if $(filter $(NAME),speed workers),.venv/.dev,.venv/.run) $(if $(filter $(NAME),$(WITH_PEERS)),.venv-peers/.ready)
	$(if $(filter $(NAME),$(MEASURES)),,$(error Give NAME= one of: $(MEASURES)))
	$(ONE_THREAD) $(BIN)/python benchmarks/$(NAME).py $(ARGS)

# The oldest versions that settings.ini allows must install together, and read every kind of file.
floors:
	$(PYTHON) -m venv --clear .venv-floors
	sed -n '/^requirements/,/^dask/s/^ *\(.*\)>=/\1==/p' settings.ini > .venv-floors/floors.txt
	.venv-floors/bin/pip install --quiet -r .venv-floors/floors.txt -e ".[files]" pytest polars
	$(ONE_THREAD) .venv-floors/bin/pytest tests/test_files.py tests/test_spellings.py tests/test_misreadings.py \
		tests/test_panel.py tests/test_periods.py

lab: .venv/.lab
	$(BIN)/jupyter lab nbs

export: .venv/.dev
	$(BIN)/ruff format .
	$(BIN)/python tools/export.py

refresh: export
	$(ONE_THREAD) $(BIN)/python tools/run_notebooks.py --save

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.run: settings.ini pyproject.toml | $(BIN)/python
	$(PIP_INSTALL) -e .
	touch $@

.venv/.dev: settings.ini pyproject.toml | $(BIN)/python
	$(PIP_INSTALL) -e ".[dev,files,dask,docs]"
	touch $@ .venv/.run

.venv/.lab: .venv/.dev
	$(PIP_INSTALL) -e ".[lab]"
	touch $@

.venv-peers/.ready: benchmarks/peers.txt
	$(PYTHON) -m venv .venv-peers
	.venv-peers/bin/pip install --quiet -r $<
	touch $@
