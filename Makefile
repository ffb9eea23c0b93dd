PYTHON ?= $(shell for name in python3 python3.11 python3.12 python3.13 python3.14; do \
	$$name -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null && echo $$name && break; done)
PORT ?= 8000
RUN := .venv/bin/python
INSTALL := $(RUN) -m pip install --quiet --disable-pip-version-check --no-deps --no-compile
# Without cached bytecode, every command would spend seconds compiling Django.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test setup serve lint bench drill messages lock lowest

demo: setup
	$(RUN) manage.py demo --port $(PORT)

# ARGS="-m long" runs the long sweeps. CI runs all but those marked by_hand.
test: .venv/.dev
	$(RUN) -m pytest -n 2 --dist worksteal -m "not long" $(ARGS)

setup: .venv/.installed

serve: setup
	$(RUN) manage.py serve

lint: .venv/.dev
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/mypy
	.venv/bin/lint-imports

bench: .venv/.dev
	$(RUN) -m benchmarks $(ARGS)

drill: .venv/.dev
	$(RUN) -m benchmarks.drill $(ARGS)

# Needs GNU gettext.
messages: setup
	$(RUN) manage.py makemessages --locale el --no-location --no-wrap --no-obsolete --ignore var --ignore tests
	msgfmt --check --output-file locale/el/LC_MESSAGES/django.mo locale/el/LC_MESSAGES/django.po

# Needs uv.
lock:
	uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate pyproject.toml --extra s3 --extra plutoprint \
		-o requirements.txt
	uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate pyproject.toml --extra s3 --extra plutoprint --extra dev \
		--constraint requirements.txt -o requirements-dev.txt

# Needs uv. Runs the tests on the lowest versions that pyproject.toml allows.
lowest:
	uv venv --quiet --clear --python $(PYTHON) var/lowest
	uv pip compile --quiet --python var/lowest --resolution lowest-direct pyproject.toml --extra s3 --extra plutoprint \
		-o var/lowest/lowest.txt >/dev/null
	uv pip install --quiet --python var/lowest -r var/lowest/lowest.txt -r pyproject.toml --extra dev
	var/lowest/bin/python -m pytest -n 2 --dist worksteal -m "not long" $(ARGS)

.venv/.installed: requirements.txt
	@test -n "$(PYTHON)" || { echo "Revma needs Python 3.11 or later."; exit 1; }
	@test -x .venv/bin/pip || $(PYTHON) -m venv .venv
	@echo "Installing Revma's libraries into .venv…"
	@$(INSTALL) -r requirements.txt
	@touch $@

.venv/.dev: requirements-dev.txt .venv/.installed
	@echo "Installing the test tools into .venv…"
	@$(INSTALL) -r requirements-dev.txt
	@touch $@
