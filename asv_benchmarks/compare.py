"""Print the tables of the manual's accuracy pages. Peers take part where they are installed.

python asv_benchmarks/compare.py [--small] [--data FOLDER] [--without PACKAGE] PART [PART ...]
"""

import argparse
import sys
import warnings

from comparison import chosen, parts
from comparison.checks import WrongAdapterError
from comparison.peers import PEERS
from comparison.processes import SETTINGS

PARTS = {
    part.__name__: part
    for part in (
        parts.models,
        parts.processes,
        parts.few_runs,
        parts.wrong_laws,
        parts.coverage,
        parts.effect_coverage,
        chosen.run_counts,
        chosen.runs_needed,
        chosen.chosen_doubt,
        parts.noise,
        parts.tables,
    )
}


def main() -> None:
    parser = argparse.ArgumentParser(
        description="Compare hofdkit with exact answers and with peers.",
        epilog="\n".join(["parts:", *(f"  {n:<17}{part.__doc__}" for n, part in PARTS.items())]),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("parts", nargs="+", choices=PARTS, metavar="PART")
    parser.add_argument("--small", action="store_true", help="only check that the parts run")
    parser.add_argument("--data", default=".", metavar="FOLDER", help="where the UCI tables are")
    parser.add_argument(
        "--without",
        action="append",
        default=[],
        choices=sorted({"hofdkit", "sklearn", *(peer.package for peer in PEERS.values())}),
        help="leave a package out of models, processes and few_runs; may be repeated",
    )
    parser.add_argument("--setting", choices=SETTINGS, help="one setting of processes or few_runs")
    parser.add_argument(
        "--samples", type=int, choices=range(1, 21), metavar="N", help="their designs for a model"
    )
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    for name in arguments.parts:
        print(f"\n{name}: {PARTS[name].__doc__}")
        try:
            for cells in PARTS[name](arguments):
                print(f"| {' | '.join(cells)} |", flush=True)
        except ModuleNotFoundError as error:
            print(f"Skipped: {error.name} is not installed.")
        except WrongAdapterError as error:
            sys.exit(f"{error} Mend its adapter, or leave its package out with --without.")


if __name__ == "__main__":
    main()
