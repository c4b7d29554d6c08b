PYTHON ?= python3
CORES ?= 2
BIN := .venv/bin
VENV := .venv/installed
ESLINT := .ci/eslint/node_modules/.bin/eslint

.PHONY: demo install test lint lint-js accuracy atlas findings bench paper dalia pins

demo: $(VENV)  # the example study; its report is results/report.html
	$(BIN)/skewgate run config/study.yaml --cores $(CORES)

install: $(VENV)

test: $(VENV)
	$(BIN)/pytest --numprocesses $(CORES) --dist loadgroup -ra

lint: $(VENV) lint-js
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PATH="$(CURDIR)/$(BIN):$$PATH" snakefmt --check Snakefile workflow
	$(BIN)/mypy src
	$(BIN)/snakemake --lint

lint-js: $(ESLINT)  # the report's scripts; needs Node.js 18.18 or later
	$(ESLINT) --config .ci/eslint/eslint.config.js --max-warnings 0 src/skewgate/report/assets

accuracy: $(VENV)
	$(BIN)/python benchmarks/accuracy.py
	$(BIN)/python benchmarks/populations.py
	$(BIN)/python benchmarks/ablation.py

atlas: $(VENV)
	$(BIN)/python benchmarks/tree.py
	$(BIN)/python benchmarks/names.py
	$(BIN)/python benchmarks/atlas.py

findings: $(VENV)
	$(BIN)/python benchmarks/findings.py
	$(BIN)/python benchmarks/planted.py

bench: $(VENV)  # or some of it: make bench PARTS='studies --sets bcrxl'
	$(BIN)/python benchmarks/speed.py $(PARTS)

paper: $(VENV)
	$(BIN)/snakemake -s workflow/paper/Snakefile --cores $(CORES)

dalia: $(VENV)
	$(BIN)/python workflow/dalia/run.py --cores $(CORES)

pins: $(VENV)  # after a change to the dependencies in pyproject.toml
	$(BIN)/uv pip compile pyproject.toml --extra dev --universal --python-version 3.11 \
		--no-annotate --custom-compile-command 'make pins' --quiet -o envs/requirements.txt

$(VENV): envs/requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo 'skewgate needs Python 3.11 or later, as in: make PYTHON=python3.12'; exit 1; }
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --no-deps --requirement envs/requirements.txt
	$(BIN)/python -m pip install --quiet --no-deps --editable .
	touch $@

$(ESLINT): .ci/eslint/package-lock.json
	npm ci --prefix .ci/eslint --silent --no-audit --no-fund --ignore-scripts
	touch $@
