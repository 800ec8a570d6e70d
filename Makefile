PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
CONFIG ?= configs/sd2_10x5.yaml
TOOLS := tests/app/tools
SCRIPTS = $(wildcard $(foreach kind,js css,mistar/plots/*/*.$(kind) mistar/app/page/*.$(kind)))

.PHONY: install train plan serve test test-slow docs lint lowest

install: $(VENV)/installed

$(VENV)/installed: pyproject.toml constraints.txt
	test -x $(BIN)/python || $(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --constraint constraints.txt torch
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable '.[dev,docs]'
	touch $@

train: install
	$(BIN)/python train.py fit --config $(CONFIG) $(ARGS)

plan: install
	$(BIN)/mistar solve examples/plant.xlsx --out plan.xlsx --out plan.html $(ARGS)

serve: install
	$(BIN)/mistar serve $(ARGS)

docs: install
	PATH="$(BIN):$$PATH" NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build $(ARGS)

test: MARKS = not slow
test-slow: MARKS = slow
test test-slow: install
	$(BIN)/python -m compileall -q mistar
	$(BIN)/mistar prepare
	$(BIN)/python -m pytest --numprocesses=auto --maxprocesses=4 -m "$(MARKS)" $(ARGS)

$(TOOLS)/node_modules: $(TOOLS)/package-lock.json
	cd $(TOOLS) && npm ci --silent
	touch $@

lint: install $(TOOLS)/node_modules
	$(TOOLS)/node_modules/.bin/tsc --project $(TOOLS)
	$(TOOLS)/node_modules/.bin/biome check --error-on-warnings --config-path $(TOOLS) $(SCRIPTS)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

# The tests, with each dependency but torch at the lowest version that pyproject.toml allows.
lowest:
	$(PYTHON) -m venv --clear $(VENV)-lowest
	sed -nE '/"torch>|"hatchling>/d; s/^ +"([a-z-]+)(\[.*\])?>=([0-9.]+).*/\1==\3/p' pyproject.toml >$(VENV)-lowest/pins.txt
	$(VENV)-lowest/bin/python -m pip install --quiet --constraint constraints.txt torch
	$(VENV)-lowest/bin/python -m pip install --quiet --constraint $(VENV)-lowest/pins.txt --editable '.[dev]'
	$(VENV)-lowest/bin/python -m pytest $(ARGS)
