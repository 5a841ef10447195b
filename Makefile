# Needs only Python and make: uv is fetched into .bootstrap if it is not on the PATH.
UV := $(shell command -v uv || echo .bootstrap/bin/uv)
BIN := .venv/bin

.PHONY: demo quick test thorough docs notebooks lint lowest constraints

demo: .venv/.runtime
	$(BIN)/bayes-heat run example:paris --out out --wave above=31C,min_days=3 --event 2003 --seed 1 \
		--scenario ssp126 --scenario ssp245 --scenario ssp585

# The two workers keep two cores busy, so further threads and helper processes would only compete.
ONE_THREAD := NUMBA_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1
PYTEST := $(ONE_THREAD) $(BIN)/pytest -n 2 --dist loadfile

quick: .venv/.dev
	$(PYTEST) --no-sampling -m "not slow and not manual and not thorough"

test: .venv/.dev
	$(PYTEST) -m "not manual and not thorough"

thorough: .venv/.dev
	$(PYTEST) -m thorough

docs: .venv/.dev
	$(BIN)/python .ci/run_notebooks.py
	$(BIN)/mkdocs build
	$(BIN)/pytest -n 2 -m manual tests/manual

notebooks: .venv/.dev
	$(BIN)/python .ci/run_notebooks.py --save

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/python .ci/check_privacy.py

lowest: | $(UV)
	$(UV) venv --quiet --clear .venv/lowest
	$(UV) pip install --quiet --python .venv/lowest --resolution lowest-direct --editable .
	$(UV) pip freeze --quiet --python .venv/lowest --exclude-editable > .venv/lowest.txt
	$(UV) pip install --quiet --python .venv/lowest --constraint .venv/lowest.txt --editable ".[dev]"
	$(ONE_THREAD) .venv/lowest/bin/pytest -n 2 --dist loadfile -m "not manual"

constraints: | $(UV)
	$(UV) pip compile --quiet pyproject.toml --all-extras --no-header --no-annotate -o constraints.txt

.bootstrap/bin/uv:
	python3 -m venv .bootstrap
	.bootstrap/bin/pip install --quiet uv

$(BIN)/python: | $(UV)
	$(UV) venv --quiet .venv

.venv/.runtime: pyproject.toml constraints.txt | $(BIN)/python $(UV)
	$(UV) pip install --quiet --python $(BIN)/python --constraint constraints.txt --editable .
	touch $@

.venv/.dev: pyproject.toml constraints.txt | $(BIN)/python $(UV)
	$(UV) pip install --quiet --python $(BIN)/python --constraint constraints.txt --editable ".[dev]"
	touch $@
