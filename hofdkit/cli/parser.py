"""The subcommands and their flags. Nothing here may import NumPy, pandas or Numba."""

import argparse
from collections.abc import Callable
from typing import NoReturn

from hofdkit import __version__
from hofdkit.cli.dialect import harmless

_DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": " "}
_DECIMALS = {"point": ".", ".": ".", "comma": ",", ",": ","}

_DECOMPOSE = """\
Split the variance of an output among the inputs and their interactions.
FILE has a row for each run. Every other column of it is an input.
A COLUMN is a name, a number from 1, a pattern such as 'k_*', or a list with commas."""
_EXAMPLES = """\
examples:
  hofdkit example | hofdkit decompose -
  hofdkit decompose runs.csv --target stress --ignore mass --intervals
  hofdkit decompose X.txt --outputs Y.txt --parameter-file params.txt --json"""
_PREDICT = """\
Print, as CSV, a prediction for each row of FILE, with a column for each MODEL.
The inputs are found by name, or by position if FILE has no header.
A row that lacks an input gets NaN."""
_FORMATS = "text, a workbook, Parquet, NumPy, MATLAB, NetCDF or EMA results; - for standard input"
# No count in a study comes near this, and sums and products of such counts still fit in 64 bits.
MOST_COUNT = 10**9
_MOST_SEED = 2**256


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"hofdkit: error: {harmless(message)}. See '{self.prog} --help'.\n")


def build_parser() -> argparse.ArgumentParser:
    """Describe the command. Each subcommand is run by its namesake in `hofdkit.cli.commands`."""
    parser = _Parser(
        prog="hofdkit",
        description="Sensitivity analysis for dependent inputs, from a table of runs.",
        epilog="Try: hofdkit example | hofdkit decompose -",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"hofdkit {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)

    decompose = commands.add_parser(
        "decompose",
        help="compute sensitivity indices from a table of runs",
        usage="hofdkit decompose FILE [--target COLUMN] [options]",
        description=_DECOMPOSE,
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    decompose.add_argument("file", metavar="FILE", help=_FORMATS)
    _add_column_flags(decompose)
    _add_result_flags(decompose)
    _add_method_flags(decompose)
    _add_two_file_flags(decompose)
    _add_reading_flags(decompose)

    predict = commands.add_parser(
        "predict",
        help="evaluate a saved fit on new rows",
        usage="hofdkit predict MODEL [MODEL ...] FILE [options]",
        description=_PREDICT,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    predict.add_argument("models", nargs="+", metavar="MODEL", help="a file that --save wrote")
    predict.add_argument("file", metavar="FILE", help=_FORMATS)
    predict.set_defaults(categorical=[])
    _add_reading_flags(predict)

    for name, purpose in {
        "example": "print an example table of runs, as CSV",
        "plugins": "list the installed bases and selectors",
    }.items():
        commands.add_parser(name, help=purpose, description=f"{purpose[0].upper()}{purpose[1:]}.")
    return parser


def _add_column_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("columns")
    add = group.add_argument
    for flag, purpose in {
        "--target": "the output; may repeat (default: the last column)",
        "--ignore": "leave out a column; may repeat",
        "--keep": "use a column that would be set aside, as run numbers are; may repeat",
        "--categorical": "treat a column's values as categories; may repeat",
        "--log": "analyse the logarithm of an input or a target; may repeat",
    }.items():
        add(flag, action="append", default=[], metavar="COLUMN", help=purpose)
    add(
        "--where",
        action="append",
        default=[],
        metavar="'COLUMN>=VALUE'",
        help="use only the rows that pass this test, with ==, !=, <, <=, > or >=; may repeat",
    )
    blocks = group.add_mutually_exclusive_group().add_argument
    blocks("--block", metavar="COLUMN", help="labels of rows that belong together, such as sites")
    blocks("--no-blocks", action="store_true", help="take the rows to be independent")
    add("--keep-missing", action="store_true", help="a blank input is a state, and no failure")
    add("--weight", metavar="COLUMN", help="importance weights of the runs")
    add(
        "--inputs",
        metavar="FILE",
        help="the inputs' law: a large table of input rows, or the word 'independent'",
    )


def _add_result_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("results").add_argument
    add("--intervals", action="store_true", help="add 95%% confidence intervals")
    add("--effects", action="store_true", help="add each input's unique and Shapley effects")
    add(
        "--group",
        action="append",
        default=[],
        metavar="NAME=COLUMN,...",
        help="add indices with these inputs as one, as --effects then has them; may repeat",
    )
    add("--json", action="store_true", help="print JSON instead of the table")
    add("--csv", metavar="FILE", help="also write the table as CSV; - prints it instead")
    add("--report", metavar="FILE", help="also write an HTML page, with pictures")
    add(
        "--save",
        metavar="FILE",
        help="save the fit for 'hofdkit predict'; several targets add their names to FILE's",
    )


def _add_method_flags(parser: argparse.ArgumentParser) -> None:
    """Add the options of `hofdkit.decompose`. One that is not given keeps its default there."""
    group = parser.add_argument_group(
        "method (the defaults need no tuning)", argument_default=argparse.SUPPRESS
    )
    add = group.add_argument
    add("--order", type=_whole(1), metavar="N", help="most inputs in one term (default: 2)")
    add(
        "--basis",
        action="append",
        metavar="[COLUMN=]NAME",
        help="a basis from 'hofdkit plugins', as NAME or NAME:option=value; several compete",
    )
    add("--degree", action="append", metavar="[COLUMN=]N", help="functions per input; may repeat")
    add(
        "--interaction-degree",
        type=_or_words(_whole(1), auto="auto", none=None),
        metavar="N",
        help="cap on the summed degrees in a product, or 'none'",
    )
    add("--selector", metavar="NAME", help="insist on boost, foba, lars or a plugin")
    add("--stop", choices=["auto", "cv", "bic", "cp"], help="when to stop selecting")
    add("--refit", action=argparse.BooleanOptionalAction, help="finish by least squares, or not")
    add("--dictionary", choices=["auto", "orthogonal", "product"], help="atoms to select among")
    add(
        "--split",
        type=_or_words(_share, none=None),
        metavar="SHARE",
        help="share of the runs kept for Gram-Schmidt, or 'none'",
    )
    add("--paper", action="store_true", default=False, help="the method as it was published")
    add(
        "--seed",
        type=_whole(0, _MOST_SEED),
        dest="rng",
        metavar="N",
        help="random seed (default: 0)",
    )
    add("--workers", type=_whole(1), metavar="N", help="number of threads")
    add(
        "--scheduler",
        default=None,
        metavar="ADDRESS",
        help="run the fits and the intervals on the Dask cluster at this address",
    )


def _add_two_file_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("inputs and outputs in two files").add_argument
    add("--outputs", metavar="FILE", help="the table that holds the targets")
    add("--join", metavar="COLUMN", help="match the two files' runs by this column")


def _add_reading_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading (worked out from the file unless given)")
    add = group.add_argument
    add(
        "--missing",
        action="append",
        default=[],
        metavar="MARKER",
        help="a further sign of a failed run, as in --missing=-9999; may repeat",
    )
    add("--delimiter", type=_delimiter, help="comma, semicolon, tab, space or any one character")
    add("--decimal", type=_decimal, metavar="{point,comma}", help="the decimal mark")
    add("--encoding", help="such as utf-8, utf-16 or cp1252")
    add("--header", action=argparse.BooleanOptionalAction, help="whether a row holds names")
    add("--skip-rows", type=_whole(0), default=0, metavar="N", help="skip FILE's first N lines")
    add("--sheet", help="the name or number of FILE's sheet")
    add("--run-dimension", metavar="NAME", help="the NetCDF dimension that counts the runs")
    add = group.add_mutually_exclusive_group().add_argument
    add("--names", metavar="A,B,...", help="names for all of FILE's columns")
    add("--parameter-file", metavar="FILE", help="take those names from SALib's parameter file")


def _whole(least: int, most: int = MOST_COUNT) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if text.isdecimal() and float(text) > most:
            raise argparse.ArgumentTypeError(f"give a whole number from {least} to {most:.3g}")
        if not text.isdecimal() or float(text) < least:
            raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from {least} up")
        return int(text.lstrip("0") or 0)

    return parse


def _share(text: str) -> float:
    try:
        if 0 < float(text) < 1:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a number between 0 and 1")


def _or_words(parse: Callable[[str], object], **words: object) -> Callable[[str], object]:
    return lambda text: words[text.lower()] if text.lower() in words else parse(text)


def _delimiter(text: str) -> str:
    delimiter = _DELIMITERS.get(text.lower(), text)
    if len(delimiter) != 1 or delimiter in '"\r\n':
        raise argparse.ArgumentTypeError("give comma, semicolon, tab, space or one character")
    return delimiter


def _decimal(text: str) -> str:
    if text.lower() not in _DECIMALS:
        raise argparse.ArgumentTypeError("give point or comma")
    return _DECIMALS[text.lower()]
