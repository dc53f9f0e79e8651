PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
EXAMPLE ?= helsinki
LOWEST ?= .venv-lowest

.PHONY: run serve test lint docs setup osrm axe qgis lock lowest

run: setup
	@$(BIN)/railfeeder run data/$(EXAMPLE)/config.yaml --output outputs/$(EXAMPLE)

# A trial on the Helsinki example, with a new record each time.
TRIAL := data/helsinki/config.yaml --database outputs/helsinki-service.db
serve: setup
	@$(BIN)/railfeeder run data/helsinki/config.yaml --output outputs/helsinki
	@rm -f outputs/helsinki-service.db outputs/helsinki-service.db-wal outputs/helsinki-service.db-shm
	@echo "\nSign in under 'For staff'. A browser holds one sign-in, so sign out between roles."
	@echo "desk:        $$($(BIN)/railfeeder token $(TRIAL) trial --role desk)"
	@echo "dispatcher:  $$($(BIN)/railfeeder token $(TRIAL) trial --role dispatcher)"
	@echo "driver D1:   $$($(BIN)/railfeeder token $(TRIAL) D1 --role driver)"
	@echo "rider:       make an invitation link at the desk\n"
	@$(BIN)/railfeeder serve $(TRIAL) --from outputs/helsinki --clock 2022-02-22T06:45

test: setup
	$(BIN)/pytest -n 2 --dist loadfile --no-loadscope-reorder

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: setup
	$(BIN)/python -m railfeeder.config.reference docs/config.md

setup: $(VENV)/installed

# uv installs the pinned stack several times faster than pip.
$(VENV)/installed: requirements.txt pyproject.toml | $(BIN)/uv
	@echo "Installing into $(VENV); this happens once."
	@$(BIN)/uv pip install --quiet --compile-bytecode --python $(BIN)/python -r requirements.txt
	@$(BIN)/uv pip install --quiet --python $(BIN)/python --no-deps --editable .
	@$(BIN)/python -m compileall -q pipeline
	@touch $@

$(BIN)/uv:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "railfeeder needs Python 3.11 or later: try make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet uv==0.13.15

# The tests' OSRM needs Python 3.12 or later, which conda-forge supplies where this one is older.
osrm: .venv-osrm/installed

.venv-osrm/installed: | $(BIN)/uv
	rm -rf .venv-osrm
	if $(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 12))'; then $(PYTHON) -m venv .venv-osrm; \
	else micromamba create --quiet --yes --prefix ./.venv-osrm --channel conda-forge python=3.12; fi
	$(BIN)/uv pip install --quiet --python .venv-osrm/bin/python osrm-bindings==26.10.0
	@touch $@

# For the tests of the pages.
axe: .venv-axe/installed

.venv-axe/installed:
	npm install --silent --no-save --no-audit --no-fund --prefix .venv-axe axe-core@4.11
	@touch $@

# A current QGIS, beside the system's own.
qgis: .venv-qgis/installed

.venv-qgis/installed:
	rm -rf .venv-qgis
	micromamba create --quiet --yes --prefix ./.venv-qgis --channel conda-forge qgis=3.44 >/dev/null
	@touch $@

# An example from files to every output, on the lowest versions that pyproject.toml allows.
lowest: $(LOWEST)/installed
	$(BIN)/uv pip install --quiet --python $(LOWEST)/bin/python --no-deps --reinstall-package railfeeder .
	rm -rf $(LOWEST)/outputs
	$(LOWEST)/bin/railfeeder run data/$(EXAMPLE)/config.yaml --output $(LOWEST)/outputs

$(LOWEST)/installed: pyproject.toml | $(BIN)/uv
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python $(LOWEST)
	$(BIN)/uv pip install --quiet --python $(LOWEST)/bin/python --resolution lowest-direct --extra examples -r pyproject.toml
	@touch $@

lock: | $(BIN)/uv
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --no-annotate --custom-compile-command "make lock" \
		--extra examples --group dev pyproject.toml -o requirements.txt
