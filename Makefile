# Every target sets up what it needs, in .venv and build/.
PYTHON ?= python3
VENV := .venv
export PATH := $(CURDIR)/$(VENV)/bin:$(PATH)
PIP := $(VENV)/bin/python -m pip install --quiet --disable-pip-version-check
NATIVE := CMakeLists.txt $(wildcard cpp/simd/* cpp/kernels/* cpp/bindings/*)
PHOTO = $$($(VENV)/bin/python -c "import skimage.data as d; print(d.data_dir)")/chelsea.png

.NOTPARALLEL:
.PHONY: demo test test-python test-cpp doctest lint format wheel-check bench clean

demo: $(VENV)/.extras-cli $(VENV)/.group-demo
	$(VENV)/bin/lqdeconv demo "$(PHOTO)"

test: test-cpp test-python

test-python: $(VENV)/.extras-cli,fits,dask $(VENV)/.group-test
	$(VENV)/bin/python -m pytest -q

test-cpp: $(VENV)/.tools doctest
	for preset in release sanitize; do \
	  cmake --preset $$preset && cmake --build --preset $$preset && \
	  ctest --preset $$preset || exit 1; \
	done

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
	$(VENV)/bin/clang-format --dry-run --Werror cpp/*/*.?pp

format: $(VENV)/.group-lint
	$(VENV)/bin/ruff check --fix
	$(VENV)/bin/ruff format
	$(VENV)/bin/clang-format -i cpp/*/*.?pp

wheel-check: $(VENV)/.tools
	bash .ci/check-wheel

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
$(VENV)/.extras-%: $(VENV)/.tools $(NATIVE)
	$(PIP) --no-build-isolation --editable ".[$*]" -Cbuild-dir=build/python
	touch $@
