PYTHON ?= python3
BIN := .venv/bin

benchmarks = $(patsubst tests/bench/%.py,%,$(sort $(wildcard $(1:%=tests/bench/*_%.py))))

.PHONY: demo test lint kernels bench studies clean
.PRECIOUS: .venv/has-%

demo: .venv/has-plot
	$(BIN)/grnfit rank data/example/expression.csv -o demo
	$(BIN)/grnfit evaluate demo/ranking.csv data/example/truth.csv
	$(BIN)/grnfit report demo

# Many tests start a process, which then need not parse every module again.
unexport PYTHONDONTWRITEBYTECODE

test: .venv/has-test
	$(MAKE) --no-print-directory -j 2 lint kernels
	$(BIN)/pytest -n auto --maxprocesses 4

# Once, so that each worker of pytest does not compile the same code.
kernels: .venv/has-test
	$(BIN)/grnfit compile

lint: .venv/has-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	mkdir -p build/typing && ln -sfn ../.. build/typing/grnfit
	$(BIN)/mypy

# Timings against peers; run them on an idle machine.
bench: .venv/has-bench
	set -e; for name in $(call benchmarks,speed scaling); do $(BIN)/python -m tests.bench.$$name; done

# Accuracy, coverage and error rates.
studies: .venv/has-bench
	set -e; for name in $(call benchmarks,study); do $(BIN)/python -m tests.bench.$$name; done

clean:
	rm -rf .venv build demo grnfit.egg-info

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit("grnfit needs Python 3.11 or later: try make PYTHON=python3.11" if sys.version_info < (3, 11) else 0)'
	$(PYTHON) -m venv .venv

.venv/has-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --no-compile --editable '.[$*]'
	@touch $@
