"""Runs one function of `benchmarks.jobs`, and prints its result as JSON."""

import json
import sys
from importlib import import_module

import django

if __name__ == "__main__":
    django.setup()
    print(json.dumps(getattr(import_module("benchmarks.jobs"), sys.argv[1])(*sys.argv[2:])))
