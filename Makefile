# `make help` lists the targets. Everything built goes under $(BUILD).

BUILD ?= build
CFLAGS ?= -O2 -g
# Debian's pytest and pymodbus belong to Debian's Python, whatever is first on PATH.
PYTHON ?= /usr/bin/python3
# The tests mostly wait, so several run on each core.
PYTEST_FLAGS ?= -n 5

BUILD_PACKAGES = gcc libc6-dev libmodbus-dev libyaml-dev libsqlite3-dev \
	libjansson-dev libncurses-dev libmuparser-dev libxlsxwriter-dev
TEST_PACKAGES = libcmocka-dev python3-pytest python3-pymodbus python3-serial \
	python3-serial-asyncio python3-pytest-xdist gfortran mbpoll socat tmux procps util-linux tzdata
BENCH_PACKAGES = python3 sqlite3 time zstd
LINT_PACKAGES = clang-format clang-tidy flake8 shellcheck mandoc

WARNINGS = -Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wstrict-prototypes \
	-Wmissing-prototypes -Wformat=2 -Wno-format-truncation -Wundef -Wvla -Wwrite-strings
LANGUAGE = -std=c17 -D_GNU_SOURCE -I.
# No fused multiply-add: the same readings give the same values on every machine.
ALL_CFLAGS = $(LANGUAGE) $(WARNINGS) -ffp-contract=off -pthread $(CPPFLAGS) $(CFLAGS)
# Each program keeps only the libraries that it calls.
LIBRARIES = -Wl,--as-needed -lmodbus -lyaml -lsqlite3 -ljansson -lmuparser -lxlsxwriter \
	-lncursesw -ltinfo -lm

sources = $(sort $(shell find $(1) -name '*.c'))
objects = $(patsubst %.c,$(BUILD)/obj/%.o,$(call sources,$(1)))

FOLDERS = common shm frontal hmi tests
PROGRAMS = $(addprefix $(BUILD)/bin/,frontal frontalctl frontal-hmi frontal-sim)
SHARED = $(BUILD)/lib/libshm.a $(BUILD)/lib/libcommon.a
UNIT_TESTS = $(patsubst %.c,$(BUILD)/%,$(wildcard tests/unit/test_*.c))
UNIT_SUPPORT = $(patsubst %.c,$(BUILD)/obj/%.o,$(wildcard tests/unit/support_*.c))
TEST_TOOLS = $(patsubst %.c,$(BUILD)/%,$(wildcard tests/system/tools/*.c tests/bench/*.c))
TEST_PRELOADS = $(patsubst %.c,$(BUILD)/%.so,$(wildcard tests/system/preload/*.c))
SCRIPTS = .ci/run $(shell find conf tests -name '*.sh') .ci/install-packages

PARALLEL = $(MAKE) --no-print-directory $(if $(findstring -j,$(MAKEFLAGS)),,-j$(shell nproc))
RUN_PYTHON = FRONTAL_BUILD=$(abspath $(BUILD)) PYTHONDONTWRITEBYTECODE=1 $(PYTHON)
quiet = $(if $(V),,@echo '  $(1) $@';)

.PHONY: all help demo test test-unit test-system test-sanitized test-programs bench lint format \
	clean
.SECONDARY:
.DELETE_ON_ERROR:

all: $(PROGRAMS) ## Build the programs into build/bin; installs nothing (V=1 shows the commands)

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / {printf "  make %-15s %s\n", $$1, $$2}' Makefile

demo: ## Install missing packages, build, and open the console on a simulated plant
	@.ci/install-packages $(BUILD_PACKAGES)
	@$(PARALLEL) all
	@conf/demo/run.sh $(BUILD)/bin

test: ## Install missing packages, build, and run every test
	@.ci/install-packages $(BUILD_PACKAGES) $(TEST_PACKAGES)
	@$(PARALLEL) test-programs
	@$(MAKE) --no-print-directory test-unit
	@$(MAKE) --no-print-directory test-system

test-unit: $(UNIT_TESTS) ## Run the tests of the logic alone
	@for test in $^; do $$test || exit 1; done

test-system: test-programs ## Run the tests of the running programs (PYTEST_FLAGS='-k rtu')
	$(RUN_PYTHON) -m pytest tests/system $(PYTEST_FLAGS)

test-sanitized: ## Run every test under AddressSanitizer and UndefinedBehaviorSanitizer
	@$(MAKE) --no-print-directory test BUILD=$(BUILD)/sanitized \
		CFLAGS='-O1 -g -fsanitize=address,undefined -fno-sanitize-recover=all'

test-programs: $(PROGRAMS) $(UNIT_TESTS) $(TEST_TOOLS) $(TEST_PRELOADS)

bench: ## Install missing packages, and measure what docs/performance.md reports
	@.ci/install-packages $(BUILD_PACKAGES) $(TEST_PACKAGES) $(BENCH_PACKAGES)
	@$(PARALLEL) $(PROGRAMS) $(TEST_TOOLS)
	$(RUN_PYTHON) tests/bench/reference_load.py
	$(BUILD)/tests/bench/chain
	$(RUN_PYTHON) tests/bench/archive_size.py
	$(RUN_PYTHON) tests/bench/export.py

lint: ## Install missing linters and run them
	@.ci/install-packages $(BUILD_PACKAGES) $(TEST_PACKAGES) $(LINT_PACKAGES)
	find $(FOLDERS) -name '*.[ch]' | xargs clang-format --dry-run -Werror
	find $(FOLDERS) -name '*.c' | \
		xargs -P $(shell nproc) -I FILE clang-tidy --quiet FILE -- $(LANGUAGE)
	$(PYTHON) -m flake8 tests
	shellcheck $(SCRIPTS)
	mandoc -Tlint -Wwarning man/*

format: ## Rewrite the C sources in the project's layout
	find $(FOLDERS) -name '*.[ch]' | xargs clang-format -i

clean: ## Remove everything built
	rm -rf $(BUILD)

$(BUILD)/obj/%.o: %.c Makefile
	@mkdir -p $(@D)
	$(call quiet,CC) $(CC) $(ALL_CFLAGS) -MMD -MP -c -o $@ $<

$(BUILD)/lib/libcommon.a: $(call objects,common)
$(BUILD)/lib/libshm.a: $(call objects,shm)
$(BUILD)/lib/libfrontal.a: $(filter-out %/main.o,$(call objects,frontal))
$(BUILD)/lib/libscreens.a: $(filter-out %/main.o,$(call objects,hmi/screens))
$(BUILD)/lib/libsim.a: $(filter-out %/main.o,$(call objects,tests/sim))
$(BUILD)/lib/%.a:
	@mkdir -p $(@D) && rm -f $@
	$(call quiet,AR) $(AR) rcs $@ $^

# Symbols are bound at start, so that no first call stalls a real-time thread.
define link
@mkdir -p $(@D)
$(call quiet,LD) $(CC) $(ALL_CFLAGS) $(LDFLAGS) -Wl,-z,now -o $@ $^ $(LIBRARIES) $(1)
endef

$(BUILD)/bin/frontal: $(BUILD)/obj/frontal/main.o $(BUILD)/lib/libfrontal.a $(SHARED)
$(BUILD)/bin/frontalctl: $(call objects,hmi/ctl) $(SHARED)
$(BUILD)/bin/frontal-hmi: $(call objects,hmi/screens) $(SHARED)
$(BUILD)/bin/frontal-sim: $(call objects,tests/sim) $(SHARED)
$(PROGRAMS):
	$(call link)

$(UNIT_TESTS): $(BUILD)/%: $(BUILD)/obj/%.o $(UNIT_SUPPORT) \
		$(addprefix $(BUILD)/lib/,libfrontal.a libscreens.a libsim.a) $(SHARED)
	$(call link,-lcmocka)

$(TEST_TOOLS): $(BUILD)/%: $(BUILD)/obj/%.o $(SHARED)
	$(call link)

# Preloaded into other programs, so never built with a sanitizer.
$(TEST_PRELOADS): $(BUILD)/%.so: %.c Makefile
	@mkdir -p $(@D)
	$(call quiet,CC) $(CC) $(filter-out -fsanitize=%,$(ALL_CFLAGS)) -shared -fPIC -o $@ $<

-include $(patsubst %.o,%.d,$(call objects,$(FOLDERS)))
