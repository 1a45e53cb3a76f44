PYTHON ?= python3
CORES ?= all
BIN := .venv/bin
READY := .venv/.ready

.PHONY: report venv sionna 3gpp conda test test-slow lint benchmark lock

# Extra arguments go in ARGS:  make ARGS="--config drops=200"
report: $(READY)
	@$(BIN)/python -m pilotlab run --cores $(CORES) $(ARGS)

venv: $(READY)

$(READY): envs/requirements.lock pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "pilotlab needs Python 3.11 or later. Try: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --no-deps -r envs/requirements.lock
	$(BIN)/python -m pip install --quiet --no-deps --no-build-isolation --editable .
	touch $@

# For the slow tests, which use the real Sionna RT and DeepMIMO. It needs LLVM 19 or later.
sionna: $(READY)
	$(PYTHON) -m venv .venv/sionna
	.venv/sionna/bin/python -m pip install --quiet -r envs/sionna.txt

# For `scenario`: .venv/3gpp/bin/python has all of .venv, and Sionna's PHY with PyTorch.
3gpp: $(READY)
	$(PYTHON) -m venv .venv/3gpp
	$(BIN)/python -c 'import site; print(f"import site; site.addsitedir({site.getsitepackages()[0]!r})")' \
		> "$$(.venv/3gpp/bin/python -c 'import site; print(site.getsitepackages()[0])')/pilotlab.pth"
	.venv/3gpp/bin/python -m pip install --quiet -r envs/3gpp.txt

# For the slow tests, which run the workflow with --sdm conda. It needs micromamba.
conda: $(READY)
	micromamba create --yes --quiet --prefix $(CURDIR)/.venv/conda --channel conda-forge conda

test: $(READY)
	$(BIN)/python -m pytest -n 2 --dist loadfile -m "not slow" $(ARGS)

test-slow: $(READY)
	$(BIN)/python -m pytest -n 2 --dist loadfile -m slow $(ARGS)

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PATH="$(CURDIR)/$(BIN):$$PATH" snakefmt --check Snakefile workflow/rules
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

benchmark: 3gpp
	PYTHONPATH=tests $(BIN)/python benchmarks/engine.py
	PYTHONPATH=tests $(BIN)/python benchmarks/multipath.py
	PYTHONPATH=tests $(BIN)/python benchmarks/radios.py
	PYTHONPATH=tests $(BIN)/python benchmarks/activity.py
	PYTHONPATH=tests $(BIN)/python benchmarks/cell_free.py
	PYTHONPATH=tests $(BIN)/python benchmarks/power.py
	$(BIN)/python benchmarks/hardware.py
	.venv/3gpp/bin/python benchmarks/grid.py
	.venv/3gpp/bin/python -m pip install --quiet cplx-gmm==0.2.0
	.venv/3gpp/bin/python benchmarks/training.py
	$(BIN)/python benchmarks/workflow.py
	$(BIN)/python benchmarks/dry_run.py
	$(BIN)/python benchmarks/maps.py
	PYTHONPATH=tests $(BIN)/python benchmarks/textbook.py

# Needs uv. The options keep index and download addresses out of the lock.
lock:
	uv pip compile pyproject.toml --extra dev --universal --python-version 3.11 --no-header --no-annotate --quiet -o envs/requirements.lock
