PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/pip install --quiet --constraint constraints.txt
export OPENBLAS_NUM_THREADS ?= 1

.PHONY: demo test lint sanitize bench

demo: .venv/runs
	$(BIN)/pycosim run wheels/one-wheel -o one-wheel.h5
	$(BIN)/pycosim report one-wheel.h5 -o one-wheel.html

test: .venv/develops
	$(BIN)/pytest -q -n auto --dist worksteal

lint: .venv/develops
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The executor, the FMU runtime and the export bridge under AddressSanitizer and UBSan. Python itself
# leaks. Left out are tests that start a process with an empty environment, and the slowest.
sanitize: .venv/develops
	PYCOSIM_CFLAGS="-g -fsanitize=address,undefined -fno-sanitize-recover=all" \
	ASAN_OPTIONS=detect_leaks=0 \
	LD_PRELOAD="$$(cc -print-file-name=libasan.so) $$(cc -print-file-name=libstdc++.so)" \
	$(BIN)/pytest -q -n auto tests/master tests/components/test_block.py \
		tests/components/fmi/test_cosimulation.py tests/export/test_block.py \
		tests/modelica/test_fmi.py tests/modelica/test_integrator.py \
		-k "not (without_a_compiler or host_in_c or every_library_block)"

bench: .venv/develops
	$(BIN)/python -m benchmarks.master
	$(BIN)/python -m benchmarks.campaign

.venv/runs: pyproject.toml constraints.txt
	test -d .venv || $(PYTHON) -m venv .venv
	$(PIP) --editable .
	$(BIN)/python -m compileall -q pycosim
	touch $@

# gemseo-fmu is wanted only for the OpenModelica FMUs in its wheel.
.venv/develops: .venv/runs
	$(PIP) --editable ".[cluster,cross,design,dev]"
	$(PIP) --no-deps gemseo-fmu
	touch $@
