# Every target sets up what it needs in .venv, with the versions in constraints.txt.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: reproduce test quick lint plain-install bytecode multiverse figures bench pins clean

reproduce: .venv/has-core
	$(BIN)/bundlesim reproduce

test: lint plain-install bytecode
	$(BIN)/pytest -q

quick: bytecode
	$(BIN)/pytest -q -x -m "not slow"

lint: .venv/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

plain-install: .venv/has-dev
	bash tests/plain_install.sh $(BIN)/python

# The tests start many commands, each of which would compile the package if Python may not cache it.
bytecode: .venv/has-dev
	$(BIN)/python -m compileall -q bundlesim

multiverse: .venv/has-core
	for study in chapter2 chapter3 chapter4; do \
		$(BIN)/bundlesim multiverse $$study && \
		cp results/multiverse-$$study/report/multiverse-$$study.json \
			bundlesim/studies/$$study/replication/multiverse.json || exit 1; \
	done
	$(BIN)/bundlesim reproduce

figures: .venv/has-dev
	$(BIN)/python -m benchmarks.figures

bench: .venv/has-bench
	$(BIN)/python -m benchmarks $(ONLY)

pins: $(BIN)/python
	$(BIN)/python -m pip install -q uv
	$(BIN)/uv pip compile -q --upgrade --universal --python-version 3.11 --all-extras \
		--no-header --no-annotate pyproject.toml -o constraints.txt

clean:
	rm -rf .venv .hypothesis .mypy_cache .pytest_cache .ruff_cache .import_linter_cache

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and \
		"bundlesim needs Python 3.11 or later. Name one: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/has-%: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install -q -c constraints.txt -e ".$(if $(filter core,$*),,[$*])"
	touch $@
