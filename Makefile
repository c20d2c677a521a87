# Every target sets up what it needs, in .venv and build/.
PYTHON ?= python3
VENV := .venv
BUILD := build/python
export PATH := $(CURDIR)/$(VENV)/bin:$(PATH)
PIP := $(VENV)/bin/python -m pip install --quiet --disable-pip-version-check
NATIVE := CMakeLists.txt $(wildcard cpp/simd/* cpp/kernels/* cpp/passes/* cpp/bindings/*)
FORMATTED := cpp/*/*.?pp bench/fit/steps/fused.cpp
PHOTO = $$($(VENV)/bin/python -c "import skimage.data as d; print(d.data_dir)")/chelsea.png

.NOTPARALLEL:
.PHONY: demo test test-python test-cpp test-sanitize test-arm test-windows doctest lint format \
        wheel-check oldest-check docs bench clean always

demo: $(VENV)/.extras-cli $(VENV)/.group-demo
	$(VENV)/bin/lqdeconv demo "$(PHOTO)"

test: test-cpp test-python

test-python: $(VENV)/.extras-cli,fits,dask $(VENV)/.group-test
	$(VENV)/bin/python -m pytest -q

# In the extension's build folder, so that the kernels are compiled once for both.
test-cpp: $(VENV)/.extras-cli,fits,dask doctest
	cmake -S . -B $(BUILD) -DLQDECONV_TESTS=ON
	cmake --build $(BUILD) --target lq_tests
	ctest --test-dir $(BUILD) --output-on-failure --no-tests=error

test-sanitize: $(VENV)/.tools doctest
	$(call test-preset,sanitize)

test-arm: $(VENV)/.tools doctest
	@command -v aarch64-linux-gnu-g++ >/dev/null && command -v qemu-aarch64 >/dev/null || { echo \
	  "This needs a cross-compiler and qemu: g++-aarch64-linux-gnu and qemu-user (Debian)."; exit 1; }
	$(call test-preset,arm)

test-windows: $(VENV)/.tools doctest
	bash .ci/test-windows $(ARGS)

test-preset = cmake --preset $1 && cmake --build --preset $1 && ctest --preset $1

HAS_DOCTEST = $(CXX) -x c++ -E -include doctest/doctest.h /dev/null >/dev/null 2>&1
doctest:
	@$(HAS_DOCTEST) || if command -v apt-get >/dev/null; then \
	  sudo=$$([ "$$(id -u)" = 0 ] || echo sudo); \
	  $$sudo apt-get update -qq; $$sudo apt-get install -y -qq doctest-dev; fi; \
	$(HAS_DOCTEST) || { echo "The C++ tests need doctest's header on the compiler's path. Install" \
	  "doctest-dev (Debian), doctest-devel (Fedora) or doctest (Arch, Homebrew, conda)."; exit 1; }

lint: $(VENV)/.extras-cli,fits,dask $(VENV)/.group-test $(VENV)/.group-lint
	$(VENV)/bin/ruff check
	$(VENV)/bin/ruff format --check
	$(VENV)/bin/mypy
	$(VENV)/bin/lint-imports
	$(VENV)/bin/clang-format --dry-run --Werror $(FORMATTED)

format: $(VENV)/.group-lint
	$(VENV)/bin/ruff check --fix
	$(VENV)/bin/ruff format
	$(VENV)/bin/clang-format -i $(FORMATTED)

wheel-check: $(VENV)/.tools
	bash .ci/check-wheel

oldest-check: wheel-check
	bash .ci/check-oldest

docs: $(VENV)/.extras-cli $(VENV)/.group-docs
	$(VENV)/bin/python docs/gather.py build/manual
	$(VENV)/bin/mkdocs build --strict
	@echo "The manual is build/site/index.html"

bench: $(VENV)/.extras-cli,dask,bench
	$(VENV)/bin/python -m bench $(ARGS)

clean:
	rm -rf $(VENV) build dist

$(VENV)/.tools: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(PIP) --upgrade "pip>=25.1"
	$(PIP) --group build
	touch $@

$(VENV)/.group-%: $(VENV)/.tools
	$(PIP) --group $*
	touch $@

# The package itself, editable, with these extras.
$(VENV)/.extras-%: $(VENV)/.tools $(NATIVE) $(if $(wildcard $(BUILD)),,always)
	$(PIP) --no-build-isolation --editable ".[$*]" -Cbuild-dir=$(BUILD) -Cbuild.targets=_core
	touch $@
