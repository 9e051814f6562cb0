PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
OLD := .venv-numpy1
COUNT ?= 5

.PHONY: bench test test-numpy1 lint check speed history leaderboard

bench: $(VENV)/.library
	$(BIN)/harness bench

test: $(VENV)/.dev
	$(BIN)/pytest -q -n auto --dist worksteal

# scikit-learn-extra and bico need numpy 1, so they get an environment of their own.
# It tests the streams, objectives and peers, and one run stands for the benchmark. Some kernels
# also run on the oldest numba that we allow, which lacks the hooks of _kernels/pipeline.py.
test-numpy1: $(OLD)/.ready
	$(OLD)/bin/pytest -q -n auto --dist worksteal -m "not tooling" \
		tests/baselines tests/objectives tests/stream tests/sklearn
	$(OLD)/bin/harness bench --solver pam --objective kmedian --dataset drift --n 3000 --seeds 1 \
		--framework stamped --coreset sensitivity --decay poly:1 --budget 300
	PYTHONPATH=$(OLD)/oldest $(OLD)/bin/pytest -q -n auto tests/kernels/test_twins.py \
		-k "aging or bands or distances"

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

check: $(VENV)/.library
	$(BIN)/harness check

speed: $(VENV)/.dev
	$(BIN)/python experiments/speed.py

leaderboard: $(VENV)/.dev
	$(BIN)/python -m harness.bench.leaderboard.build $(ONLY)

history: $(VENV)/.dev
	$(BIN)/harness history --count $(COUNT) $(if $(MACHINE),--machine $(MACHINE))

$(BIN)/python $(OLD)/bin/python:
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "harness needs Python 3.11 or later")'
	$(PYTHON) -m venv $(@:/bin/python=)

$(VENV)/.library: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e .
	touch $@

$(VENV)/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e ".[dev]"
	touch $@ $(VENV)/.library

$(OLD)/.ready: pyproject.toml Makefile | $(OLD)/bin/python
	$(OLD)/bin/python -m pip install -q -e ".[pam,bico,test]" "numpy<2" "pandas<3"
	$(OLD)/bin/python -m pip install -q --no-deps --upgrade --target $(OLD)/oldest \
		"numba==0.60.0" "llvmlite==0.43.0"
	touch $@
