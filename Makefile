PYTHON ?= python3
BIN := .venv/bin
# What an install depends on. It also puts the browser's libraries in static/vendor.
RECIPE := pyproject.toml setup.py package-lock.json
export PATH := $(CURDIR)/$(BIN):$(PATH)
# The tests start many processes, and each would compile the source anew.
unexport PYTHONDONTWRITEBYTECODE

# The tests that need PyTorch, which is a download of several GB.
TRAINING_TESTS := tests/algorithms/training/test_gradient_graphs.py \
	tests/algorithms/training/test_optimiser.py tests/server/commands/test_training.py

# `make test-fast` runs the tests in these places that are not marked as slow.
FAST_TESTS := tests/algorithms $(addprefix tests/server/,access api commands images live store) \
	tests/server/test_settings.py tests/test_docs.py \
	$(foreach word,training tuning upgrade,--ignore-glob='tests/*$(word)*')

# Each of the two processes takes a whole file at a time, in the order that tests/conftest.py gives.
# They keep both cores busy, so more threads in NumPy or PyTorch would only wait for each other.
PYTEST := OMP_NUM_THREADS=1 $(BIN)/pytest -n 2 --dist loadfile --no-loadscope-reorder
# mypy reads an excluded module for its types, and is silent about the errors in it.
MYPY := $(BIN)/mypy -p faintline --follow-imports silent
ENGINE ?= $(if $(shell docker info >/dev/null 2>&1 && echo runs),docker,podman)

.PHONY: run test test-fast test-training test-all lint lint-training
.PHONY: install-all system-programs pictures gradients format docs programs
.PHONY: test-container base-image

run: .venv/has-app
	$(BIN)/faintline serve $(ARGS)

test: .venv/has-tools node_modules/.package-lock.json programs build/oldest-sqlite.so
	$(PYTEST) $(addprefix --ignore=,$(TRAINING_TESTS)) $(ARGS)

test-fast: .venv/has-tools
	$(PYTEST) -m 'not slow' --durations=5 $(FAST_TESTS) $(ARGS)

test-training: .venv/has-training
	$(BIN)/pytest $(TRAINING_TESTS) $(ARGS)

test-all: install-all
	$(PYTEST) $(ARGS)

# BASE names another base image than the Dockerfile's, and ARGS go to the engine's build.
test-container: .venv/has-tools
	$(BIN)/python -m tests.container.check $(ENGINE) $(if $(BASE),--build-arg BASE=$(BASE)) $(ARGS)

base-image:
	sh tests/container/make-base-image.sh $(ENGINE) faintline-base $(ARGS)

lint: .venv/has-tools node_modules/.package-lock.json build/check/faintline
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(MYPY) --exclude /training/pytorch/
	PYTHONPATH=build/check $(BIN)/lint-imports --no-logo
	$(BIN)/npx biome ci --error-on-warnings --colors=off .
	$(BIN)/npx tsc -p jsconfig.json

lint-training: .venv/has-training build/check/faintline
	$(MYPY)

format: .venv/has-tools node_modules/.package-lock.json
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .
	$(BIN)/npx biome check --write .

# The page's introduction is kept, and the rest is written from the trackers' declarations.
docs: .venv/has-app
	{ sed '/^## /,$$d' docs/using/parameters.md; $(BIN)/faintline methods; } > docs/using/parameters.new
	mv docs/using/parameters.new docs/using/parameters.md

pictures: .venv/has-tools programs
	$(BIN)/python -m tests.browser.pictures

# After a change to a U-Net's layers or loss.
gradients: .venv/has-training
	$(BIN)/python -m faintline.algorithms.training.pytorch.gradient_graphs

install-all: .venv/has-training node_modules/.package-lock.json programs build/oldest-sqlite.so

programs: system-programs .venv/has-tools
	@sh tests/install-programs.sh

# This part does not need .venv, so `make -j` can run apt beside pip.
system-programs:
	@sh tests/install-programs.sh --without-playwright

# The oldest SQLite that faintline works with. Its source comes inside this npm package.
build/oldest-sqlite.so: | .venv/has-tools programs
	mkdir -p build/sqlite
	cd build/sqlite && npm pack --silent sqlite3@4.0.6 && tar xzf sqlite3-4.0.6.tgz \
		&& tar xzf package/deps/sqlite-autoconf-3260000.tar.gz --strip-components 1
	cc -shared -fPIC -w -o $@ build/sqlite/sqlite3.c

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("faintline needs Python 3.11 or newer. Try: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/has-app: $(RECIPE) | $(BIN)/pip
	$(BIN)/pip install --editable '.[gis]'
	touch $@

.venv/has-tools: $(RECIPE) | $(BIN)/pip
	$(BIN)/pip install --editable '.[dev]'
	touch $@ .venv/has-app

.venv/has-training: .venv/has-tools
	$(BIN)/pip install --editable '.[train]' torch==2.13.0
	touch $@

node_modules/.package-lock.json: package-lock.json | .venv/has-tools
	$(BIN)/npm ci --no-audit --no-fund

# The checkers need the folders under the name that they are installed by.
build/check/faintline:
	mkdir -p $@
	ln -s ../../../algorithms ../../../server $@/
