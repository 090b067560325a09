PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
FOLDERS := analysis controllers domain scenarios simulators

.PHONY: install demo test test-slow lint accuracy validate bench figures clean

install: $(VENV)/.all-extras

$(VENV)/.installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --constraint constraints.txt --editable .
	touch $@

$(VENV)/.all-extras: $(VENV)/.installed
	$(BIN)/pip install --quiet --constraint constraints.txt --editable ".[ac,gym,dev]"
	touch $@

demo: $(VENV)/.installed
	$(BIN)/cogenloop compare six-node --out results/demo

# The tests start many processes, and without cached bytecode each would compile the source anew.
PYTEST := PYTHONDONTWRITEBYTECODE= $(BIN)/pytest --numprocesses 2

test: install
	$(PYTEST) --dist loadfile -m "not slow"

test-slow: install
	$(PYTEST) -m slow

# mypy and import-linter cannot follow the folder mapping, so they get the installed layout, made of links.
lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	tree=$$(mktemp -d) && trap 'rm -r "$$tree"' EXIT && mkdir $$tree/cogenloop && \
	ln -s $(CURDIR)/app/* $(addprefix $(CURDIR)/,$(FOLDERS)) $$tree/cogenloop && \
	MYPYPATH=$$tree $(BIN)/mypy -p cogenloop && \
	cp -RL $$tree/cogenloop $$tree/copy && rm -r $$tree/cogenloop && mv $$tree/copy $$tree/cogenloop && \
	PYTHONPATH=$$tree $(BIN)/lint-imports --no-cache

accuracy validate: install
	$(BIN)/python -m benchmarks.figures --show accuracy

bench: install
	$(BIN)/python -m benchmarks.figures --show speed

figures: install
	$(BIN)/python -m benchmarks.figures

clean:
	rm -rf $(VENV) .venv-* build results *.egg-info
