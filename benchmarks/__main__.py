"""Prints the benchmarks as a Markdown table: python benchmarks [simulation] [closed_forms] [fits] [pipeline]"""

import importlib
import sys

GROUPS = ["simulation", "closed_forms", "fits", "pipeline"]

if not set(sys.argv[1:]) <= set(GROUPS):
    sys.exit(__doc__)
print("| What | Measured | Target | Detail |\n| --- | --- | --- | --- |")
for group in sys.argv[1:] or GROUPS:
    for result in importlib.import_module(group).results():
        print(result, flush=True)
