# CMake does the building. `make` only builds; the other targets first install what they lack.
BUILD ?= build
JOBS ?= $(shell nproc)
PYTHON = .venv/bin/python
MAKEFLAGS += --no-print-directory

.PHONY: all demo test bench fit clean

all:
	@cmake -S . -B $(BUILD) --log-level=WARNING $(CMAKE_FLAGS)
	@cmake --build $(BUILD) --parallel $(JOBS)

demo:
	@scripts/setup.sh build
	@$(MAKE) all
	$(BUILD)/mlclock demo

test:
	@scripts/setup.sh test
	@$(MAKE) all CMAKE_FLAGS="-DMLCLOCK_TESTS=ON $(CMAKE_FLAGS)"
	cd $(BUILD) && ctest --output-on-failure --parallel $(JOBS)
	MLCLOCK_BUILD=$(BUILD) $(PYTHON) -m pytest

bench:
	@scripts/setup.sh bench
	@$(MAKE) all
	MLCLOCK_BUILD=$(BUILD) $(PYTHON) -m bench $(BENCH)

fit:
	@scripts/setup.sh bench
	@$(MAKE) all
	MLCLOCK_BUILD=$(BUILD) $(PYTHON) -m bench.fit_gate

clean:
	rm -rf $(BUILD)
