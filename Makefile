PYTHON ?= python3
BIN := .venv/bin
# The matrices are small: more BLAS threads only compete with the test workers.
ONE_THREAD := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1

.PHONY: demo test lint check-export notebooks docs pytest lab export refresh reproduce coverage bench accuracy \
	selection real-selection calibrated seasonal studies planning sensitivity placebos floors

demo: .venv/.run
	$(BIN)/mcnar demo

# The tests build the site too.
test: lint check-export notebooks pytest

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

check-export: .venv/.dev
	$(BIN)/python tools/export.py --check

notebooks: .venv/.dev
	$(ONE_THREAD) $(BIN)/python tools/run_notebooks.py

docs: .venv/.dev
	$(BIN)/python tools/build_site.py

pytest: .venv/.dev
	$(ONE_THREAD) $(BIN)/pytest -n 2 --dist loadfile --no-loadscope-reorder

reproduce: .venv/.run
	$(ONE_THREAD) $(BIN)/python -m mcnar_nb.experiments.reproduce $(ARGS)

coverage: .venv/.run
	$(ONE_THREAD) $(BIN)/python -c "from mcnar_nb.experiments.studies import main; main()" $(ARGS)

bench: .venv/.dev .venv-peers/.ready
	$(ONE_THREAD) $(BIN)/python benchmarks/speed.py $(ARGS)
	$(ONE_THREAD) $(BIN)/python benchmarks/workers.py

accuracy: .venv/.run .venv-peers/.ready
	$(ONE_THREAD) $(BIN)/python benchmarks/real_panels.py

selection: .venv/.run
	$(ONE_THREAD) $(BIN)/python -c "from mcnar_nb.experiments.selection import main; main()" $(ARGS)

real-selection: .venv/.run .venv-peers/.ready
	$(ONE_THREAD) $(BIN)/python benchmarks/real_selection.py

calibrated: .venv/.run .venv-peers/.ready
	$(ONE_THREAD) $(BIN)/python benchmarks/calibrated.py $(ARGS)

placebos: .venv/.run
	$(ONE_THREAD) $(BIN)/python benchmarks/placebos.py

seasonal: .venv/.run
	$(ONE_THREAD) $(BIN)/python benchmarks/seasonal.py

studies: .venv/.run
	$(ONE_THREAD) $(BIN)/python benchmarks/studies.py

planning: .venv/.run
	$(ONE_THREAD) $(BIN)/python benchmarks/planning.py $(ARGS)

sensitivity: .venv/.run .venv-peers/.ready
	$(ONE_THREAD) $(BIN)/python benchmarks/sensitivity.py

# The oldest versions that settings.ini allows must install together, and read every kind of file.
floors:
	$(PYTHON) -m venv --clear .venv-floors
	sed -n '/^requirements/,/^dask/s/^ *\(.*\)>=/\1==/p' settings.ini > .venv-floors/floors.txt
	.venv-floors/bin/pip install --quiet -r .venv-floors/floors.txt -e ".[files]" pytest polars
	$(ONE_THREAD) .venv-floors/bin/pytest tests/test_files.py tests/test_spellings.py tests/test_misreadings.py \
		tests/test_panel.py tests/test_periods.py

lab: .venv/.dev
	$(BIN)/jupyter lab nbs

export: .venv/.dev
	$(BIN)/ruff format .
	$(BIN)/python tools/export.py

refresh: export
	$(ONE_THREAD) $(BIN)/python tools/run_notebooks.py --save

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.run: settings.ini pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet -e .
	touch $@

.venv/.dev: settings.ini pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet -e ".[dev,files,dask,docs]"
	touch $@ .venv/.run

.venv-peers/.ready: benchmarks/peers.txt
	$(PYTHON) -m venv .venv-peers
	.venv-peers/bin/pip install --quiet -r $<
	touch $@
