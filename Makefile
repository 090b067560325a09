PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALLED := $(VENV)/.installed
FOLDERS := analysis controllers domain scenarios simulators

.PHONY: install demo test lint validate bench clean

install: $(INSTALLED)

$(INSTALLED): pyproject.toml constraints.txt
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --constraint constraints.txt --editable ".[ac,dev]"
	touch $@

demo: install
	$(BIN)/cogenloop compare six-node --out results/demo

test: install
	$(BIN)/pytest --numprocesses 2 --dist loadfile

# mypy and import-linter cannot follow the folder mapping, so they get the installed layout, made of links.
lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	tree=$$(mktemp -d) && trap 'rm -r "$$tree"' EXIT && mkdir $$tree/cogenloop && \
	ln -s $(CURDIR)/app/* $(addprefix $(CURDIR)/,$(FOLDERS)) $$tree/cogenloop && \
	MYPYPATH=$$tree $(BIN)/mypy -p cogenloop && \
	cp -RL $$tree/cogenloop $$tree/copy && rm -r $$tree/cogenloop && mv $$tree/copy $$tree/cogenloop && \
	PYTHONPATH=$$tree $(BIN)/lint-imports --no-cache

validate: install
	$(BIN)/python -m benchmarks.validation

bench: install
	$(BIN)/python -m benchmarks.speed

clean:
	rm -rf $(VENV) .venv-* build results *.egg-info
