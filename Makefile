# CMake does the building. `make`, `make install` and `make benchmarks` only build. The other
# targets first install what they lack.
BUILD ?= build
PREFIX ?= /usr/local
JOBS ?= $(shell nproc)
TARGET ?= trace
SECONDS ?= 600
PYTHON = .venv/bin/python
MAKEFLAGS += --no-print-directory

.PHONY: all install demo test benchmarks bench fit fuzz deb clean

all:
	@cmake -S . -B $(BUILD) --log-level=WARNING $(CMAKE_FLAGS)
	@cmake --build $(BUILD) --parallel $(JOBS)

install: all
	cmake --install $(BUILD) --prefix "$(PREFIX)"

demo:
	@scripts/setup.sh build
	@$(MAKE) all
	$(BUILD)/mlclock demo

test:
	@scripts/setup.sh test
	@$(MAKE) all CMAKE_FLAGS="-DMLCLOCK_TESTS=ON $(CMAKE_FLAGS)"
	cd $(BUILD) && ctest --output-on-failure --parallel $(JOBS)
	MLCLOCK_BUILD=$(BUILD) $(PYTHON) -m pytest

benchmarks: all
	@cmake --build $(BUILD) --parallel $(JOBS) --target benchmarks

bench:
	@scripts/setup.sh bench
	@$(MAKE) benchmarks
	MLCLOCK_BUILD=$(BUILD) $(PYTHON) -m bench $(BENCH)

fit:
	@scripts/setup.sh bench
	@$(MAKE) benchmarks
	MLCLOCK_BUILD=$(BUILD) $(PYTHON) -m bench.fit_gate

fuzz:
	@scripts/setup.sh fuzz
	@$(MAKE) all BUILD=build-fuzz CMAKE_FLAGS="-DCMAKE_C_COMPILER=clang -DMLCLOCK_TESTS=ON \
		-DCMAKE_BUILD_TYPE=RelWithDebInfo -DMLCLOCK_FUZZ=ON -DMLCLOCK_SANITIZE=address,undefined"
	mkdir -p build-fuzz/corpus/$(TARGET)
	cd build-fuzz && tests/fuzz_$(TARGET) -max_total_time=$(SECONDS) -max_len=10000 -timeout=20 \
		corpus/$(TARGET) ../tests/fuzz/inputs/$(TARGET)

deb:
	@scripts/setup.sh deb
	JOBS=$(JOBS) scripts/build-deb.sh "$(BUILD)"

clean:
	rm -rf $(BUILD)
