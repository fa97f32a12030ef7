"""Run every benchmark, or those named, and print each row beside its target."""

import importlib
import os
import sys

BENCHMARKS = (
    "solving",
    "solvers",
    "fitting",
    "arma",
    "simulation",
    "startup",
    "reading",
    "service",
)


def main(names):
    # One thread for us and for the peers alike. NumPy reads these when it is first imported.
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    from timing import show

    if unknown := [name for name in names if name not in BENCHMARKS]:
        sys.exit(f"There is no benchmark {unknown[0]}; choose from {', '.join(BENCHMARKS)}.")
    missed = 0
    for name in names or BENCHMARKS:
        rows = importlib.import_module(name).measure()
        show(rows)
        missed += sum(line["met"] is not None and not line["met"] for line in rows)
    sys.exit(f"Targets missed: {missed}." if missed else 0)


if __name__ == "__main__":
    main(sys.argv[1:])
