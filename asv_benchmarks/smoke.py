"""Run each benchmark once at its smallest size, and fail if any raises, as `asv check` does not.

python asv_benchmarks/smoke.py
"""

import inspect
import math
import pkgutil
import sys
import traceback
from collections import Counter
from collections.abc import Iterator
from importlib import import_module
from typing import Any

import benchmarks

MEASURES = ("time_", "track_", "peakmem_", "mem_")
# These only repeat the call that `setup` has made, so one subject of a suite shows that they work.
REPEATS = ("time_run", "track_peak_memory")


def suites() -> Iterator[Any]:
    """Yield the classes that asv would run."""
    for found in pkgutil.iter_modules(benchmarks.__path__, "benchmarks."):
        for _, suite in inspect.getmembers(import_module(found.name), inspect.isclass):
            is_own = suite.__module__ == found.name and not inspect.isabstract(suite)
            if is_own and any(name.startswith(MEASURES) for name in dir(suite)):
                yield suite


def run(suite: Any, params: tuple[Any, ...], left_out: tuple[str, ...]) -> str:
    """Take the measures of one case, and say whether it passed or was skipped."""
    case = suite()
    try:
        case.setup(*params)
    except NotImplementedError as reason:
        print(f"skipped {suite.__name__}{params}: {reason}")
        return "skipped"
    for name in dir(case):
        if name.startswith(MEASURES) and name not in left_out:
            value = getattr(case, name)(*params)
            if name.startswith("track_") and not math.isfinite(value):
                raise ValueError(f"{name} returned {value}")
    return "passed"


def main() -> int:
    outcomes: Counter[str] = Counter()
    for suite in suites():
        subjects, *sizes = suite.params
        for subject in subjects:
            params = (subject, *(values[0] for values in sizes))
            try:
                outcomes[run(suite, params, () if subject == subjects[0] else REPEATS)] += 1
            except Exception:
                print(f"FAILED {suite.__name__}{params}\n{traceback.format_exc()}")
                outcomes["failed"] += 1
    print(", ".join(f"{count} {outcome}" for outcome, count in outcomes.items()))
    return int("failed" in outcomes or "passed" not in outcomes)


if __name__ == "__main__":
    sys.exit(main())
