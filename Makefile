PYTHON ?= python3
BIN := .venv/bin
OLDEST := .venv-oldest

.PHONY: demo quick test kubernetes lint docs oldest benchmark notebooks install

demo: .venv/bin/flowplan  ## Plan the example under the paper's assumptions, and as airlines fly
	$(BIN)/flowplan compile
	$(BIN)/flowplan run --example transatlantic --out flowplan-out/ceiling --overwrite
	$(BIN)/flowplan run --example transatlantic --out flowplan-out --overwrite --preset airline \
		--zone north-atlantic --wind example --focus DL --fuel-price 0.8 --currency USD
	$(BIN)/flowplan simulate flowplan-out --delays typical --max-hold 5 --days 5000
	@$(BIN)/python scripts/show_demo.py

quick: install  ## The tests that need no cluster, browser or server
	$(BIN)/python -m pytest --numprocesses 2 --dist loadfile -m "not (cluster or browser or server)"

# The tests start hundreds of processes, which should not each compile the source.
test: install
	$(BIN)/python -m compileall -q flowplan
	$(BIN)/python -m pytest --numprocesses 2 --dist loadfile

# KUBE_PREFIX goes before each call of kubectl and helm, and KUBE_IMAGE names the image.
kubernetes: install  ## Install the chart on the cluster that kubectl points at, and test it there
	$(BIN)/python -m pytest --verbose tests/kubernetes

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: install  ## Build the manual as a site, in site/
	$(BIN)/python -m mkdocs build

# Its kernels are kept apart, since another Numba would replace those of .venv.
oldest: export NUMBA_CACHE_DIR = $(CURDIR)/$(OLDEST)/kernels
oldest: $(OLDEST)/installed  ## Plan the example on the oldest versions that pyproject.toml allows
	$(OLDEST)/bin/flowplan run --example transatlantic --out $(OLDEST)/out --overwrite --dashboard 127.0.0.1:0
	$(OLDEST)/bin/python -c "import flowplan; print(flowplan.open_study('$(OLDEST)/out').load().groups)"

benchmark: install
	$(BIN)/python -m benchmarks

notebooks: install  ## Run the notebooks, and keep their outputs
	$(BIN)/python scripts/run_notebooks.py

install: .venv/installed

# flowplan alone, without the tools for developing it.
.venv/bin/flowplan: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --constraint constraints.txt --editable .

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable ".[dev]"
	touch $@

$(OLDEST)/installed: pyproject.toml scripts/pin_floors.py
	$(PYTHON) -m venv --clear $(OLDEST)
	$(OLDEST)/bin/python scripts/pin_floors.py > $(OLDEST)/floors.txt
	$(OLDEST)/bin/python -m pip install --quiet --no-compile --constraint $(OLDEST)/floors.txt --editable .
	touch $@
