"""Measure the speed and memory targets. Run it on a quiet machine, with Linux or macOS.

python asv_benchmarks/targets.py [--small] [PART ...]
"""

import argparse
import sys
import traceback

from measures import growth, insides, ratios

PARTS = {
    part.__name__: part
    for part in (
        growth.scale,
        growth.million,
        growth.rows,
        growth.inputs,
        growth.emulated,
        growth.order,
        growth.scaling,
        ratios.dense,
        ratios.lars,
        ratios.salib,
        ratios.analyze,
        ratios.startup,
        ratios.intervals,
        ratios.outputs,
        ratios.fields,
        ratios.shapley,
        ratios.laws,
        insides.screening,
        insides.profile,
        insides.vectors,
    )
}


def main() -> None:
    parser = argparse.ArgumentParser(
        description="Measure the speed and memory targets.",
        epilog="\n".join(["parts:", *(f"  {n:<11}{part.__doc__}" for n, part in PARTS.items())]),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("parts", nargs="*", metavar="PART", help="all of them by default")
    parser.add_argument("--small", action="store_true", help="only check that the parts run")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.parts if name not in PARTS]:
        parser.error(f"There is no part {unknown[0]!r}. Choose from {', '.join(PARTS)}.")
    if arguments.small:
        print("Reduced sizes: these figures say nothing about the targets.")
    failed = []
    for name in arguments.parts or PARTS:
        print(f"\n{name}: {PARTS[name].__doc__}", flush=True)
        try:
            for text in PARTS[name](arguments.small):
                print(text, flush=True)
        except Exception:
            traceback.print_exc()
            failed.append(name)
    if failed:
        sys.exit(f"These parts raised an error: {', '.join(failed)}.")


if __name__ == "__main__":
    main()
