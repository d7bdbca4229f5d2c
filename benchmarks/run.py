"""Run every benchmark, or those named: python benchmarks/run.py [NAME ...]"""

import importlib
import sys
from pathlib import Path


def main() -> None:
    known = sorted(path.stem.removeprefix("bench_") for path in Path(__file__).parent.glob("bench_*.py"))
    if unknown := set(sys.argv[1:]) - set(known):
        sys.exit(f"No benchmark {', '.join(sorted(unknown))}. Choose from: {', '.join(known)}.")
    for name in sys.argv[1:] or known:
        benchmark = importlib.import_module(f"bench_{name}")
        print(f"\n== {name}: {benchmark.__doc__.splitlines()[0]}", flush=True)
        benchmark.run()


if __name__ == "__main__":
    main()
