"""The subcommands and their flags. Nothing here may import NumPy, pandas or Numba."""

import argparse
import re
from collections.abc import Callable
from contextlib import suppress
from math import isfinite
from typing import Any, NoReturn

from hofdkit import __version__
from hofdkit.cli.dialect import printable

_DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": " "}
_MARKS = ("point", "comma", ".", ",")

_ANALYSIS = """\
Split the variance of an output among the inputs and their interactions.
{defaults}
FILE has a row for each run. Every other column of it is an input.
A COLUMN is a name, a number from 1, a pattern such as 'k_*', or a list with commas."""
_EXAMPLES = """\
examples:
  hofdkit example | hofdkit {name} -
  hofdkit {name} runs.csv --target stress --ignore mass --intervals
  hofdkit {name} runs.csv --inputs law.toml --effects
  hofdkit {name} X.txt --outputs Y.txt --parameter-file params.txt --json"""
_PREDICT = """\
Print, as CSV, a prediction for each row of FILE, with a column for each MODEL.
The inputs are found by name, or by position if FILE has no header.
A row that lacks an input gets NaN."""
_VALUE = """\
Give the most that it is worth to learn each input before choosing among some options.
FILE has a row for each run, and a column of benefits, of costs or of both for each option.
Every other column of it is an input."""
_DESIGN = """\
Print runs that fill the space of a law evenly.
Add a column of outputs, and give the table to 'hofdkit suggest' or 'hofdkit analyze'."""
_SUGGEST = """\
Print the runs that would teach the most, given those so far.
Add their outputs, and append them to RUNS. Keep the column hofdkit_design:
it tells 'hofdkit analyze' that they are no sample of the law."""
# What the shared steps read of the flags that only `analyze` has.
_UNUSED_FLAGS = dict.fromkeys(["csv", "maps", "save", "paper", "failures"])
_FORMATS = "text, a workbook, Parquet, NumPy, MATLAB, R, NetCDF or EMA; - for standard input"
# No count in a study comes near this, and sums and products of such counts still fit in 64 bits.
MOST_COUNT = 10**9
_MOST_SEED = 2**256


class _Parser(argparse.ArgumentParser):
    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        # Before Python 3.14, a number such as -1e-3 would be taken for a flag.
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"hofdkit: error: {printable(message)}. See '{self.prog} --help'.\n")


def build_parser() -> argparse.ArgumentParser:
    """Describe the command. Each subcommand is run by a module of `hofdkit.cli.commands`."""
    parser = _Parser(
        prog="hofdkit",
        description="Sensitivity analysis for dependent inputs, from a table of runs.",
        epilog="Try: hofdkit example | hofdkit analyze -",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"hofdkit {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)

    _add_analysis(
        commands.add_parser,
        "analyze",
        "compute sensitivity indices from a table of runs",
        "It emulates the output, and learns the inputs' law and the order of the interactions.",
        order="auto",
        inputs="auto",
        modes="auto",
    )
    _add_analysis(
        commands.add_parser,
        "decompose",
        "the same, but by default to order 2 and under the runs' own rows",
        "By default, terms have at most two inputs, and the inputs' law is the runs' own rows.",
    )

    _add_value(commands.add_parser)
    _add_planning(commands.add_parser)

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
    _add_reading_flags(predict)

    for name, purpose in {
        "example": "print an example table of runs, as CSV",
        "plugins": "list the installed bases, selectors and emulators",
    }.items():
        commands.add_parser(name, help=purpose, description=f"{purpose[0].upper()}{purpose[1:]}.")
    return parser


def _add_analysis(
    add_parser: Callable[..., argparse.ArgumentParser],
    name: str,
    purpose: str,
    in_words: str,
    **defaults: str,
) -> None:
    """Add `analyze` or `decompose`, which have the same flags and differ only in `defaults`."""
    parser = add_parser(
        name,
        help=purpose,
        usage=f"hofdkit {name} FILE [--target COLUMN] [options]",
        description=_ANALYSIS.format(defaults=in_words),
        epilog=_EXAMPLES.format(name=name),
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("file", metavar="FILE", help=_FORMATS)
    _add_column_flags(parser, "the output; may repeat (default: the last column)")
    _add_law_flags(parser, defaults.get("inputs", "the runs' own rows"))
    _add_result_flags(parser)
    _add_question_flags(parser)
    _add_method_flags(parser, defaults.get("order", "2"), defaults.get("modes", "none"))
    _add_two_file_flags(parser)
    _add_reading_flags(parser)
    parser.set_defaults(cost=[], **defaults)


def _add_value(add_parser: Callable[..., argparse.ArgumentParser]) -> None:
    parser = add_parser(
        "value",
        help="find what it is worth to learn each input before a decision",
        usage="hofdkit value FILE [--benefit COLUMN,...] [--cost COLUMN,...] [options]",
        description=_VALUE,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("file", metavar="FILE", help=_FORMATS)
    add = parser.add_argument_group("the options of the decision").add_argument
    listed: dict[str, Any] = {"action": "append", "default": [], "metavar": "COLUMN,..."}
    add("--benefit", dest="target", help="what each option gives; may repeat", **listed)
    add("--cost", help="what each option costs, in the same order; may repeat", **listed)
    _add_column_flags(parser, "the same as --benefit")
    _add_law_flags(parser, "auto")
    add = parser.add_argument_group("results").add_argument
    listed["metavar"] = "NAME=COLUMN,..."
    add("--group", help="inputs that would be learned together; may repeat and overlap", **listed)
    add("--intervals", action="store_true", help="add 95%% confidence intervals")
    add("--json", action="store_true", help="print JSON instead of the tables")
    add("--report", metavar="FILE", help="also write an HTML page")
    _add_seed_flags(parser)
    _add_two_file_flags(parser)
    _add_reading_flags(parser)
    parser.set_defaults(inputs="auto", **_UNUSED_FLAGS)


def _add_planning(add_parser: Callable[..., argparse.ArgumentParser]) -> None:
    """Add `design` and `suggest`."""
    texts = {
        "design": ("LAW", "print the first runs of a study, as CSV", _DESIGN),
        "suggest": ("RUNS --inputs LAW", "print the next runs of a study, as CSV", _SUGGEST),
    }
    for name, (files, purpose, description) in texts.items():
        parser = add_parser(
            name,
            help=purpose,
            usage=f"hofdkit {name} {files} -n N [options]",
            description=description,
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )
        add = parser.add_argument
        add("-n", type=_whole(1), required=True, metavar="N", help="the number of runs")
        if name == "design":
            add("file", metavar="LAW", help="a law file (TOML), or a table of input rows")
            add("--ignore", action="append", default=[], metavar="COLUMN", help="of a table")
        else:
            add("file", metavar="RUNS", help=_FORMATS)
            add("--inputs", metavar="LAW", default="auto", help="the law of the design")
            _add_event_flags(add, "aim at the boundary of an output {} this")
            _add_column_flags(parser, "the output (default: the last column)")
            _add_two_file_flags(parser)
            parser.set_defaults(cost=[], **_UNUSED_FLAGS)
        _add_seed_flags(parser)
        _add_reading_flags(parser)


def _add_column_flags(parser: argparse.ArgumentParser, target: str) -> None:
    group = parser.add_argument_group("columns")
    add = group.add_argument
    for flag, purpose in {
        "--target": target,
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


def _add_law_flags(parser: argparse.ArgumentParser, default: str) -> None:
    add = parser.add_argument_group("the inputs' law").add_argument
    add(
        "--inputs",
        metavar="LAW",
        help="'auto' to infer it, 'independent', a law file (TOML), or a large table of input "
        f"rows (default: {default})",
    )
    add(
        "--write-law",
        metavar="FILE",
        help="write the law that was used, to correct and give back to --inputs",
    )


def _add_result_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("results").add_argument
    add("--intervals", action="store_true", help="add 95%% confidence intervals")
    add("--effects", action="store_true", help="insist on first-order, total and Shapley effects")
    add(
        "--group",
        action="append",
        default=[],
        metavar="NAME=COLUMN,...",
        help="add indices with these inputs as one, as --effects then has them; may repeat",
    )
    add("--json", action="store_true", help="print JSON instead of the table")
    add("--csv", metavar="FILE", help="also write the table as CSV; - prints it instead")
    add(
        "--report",
        metavar="FILE",
        help="also write an HTML page; that of analyze has intervals and effects unasked",
    )
    add("--maps", metavar="FILE", help="also write every term's index at every target, as NetCDF")
    add(
        "--save",
        metavar="FILE",
        help="save the fit for 'hofdkit predict'; without modes, one file a target",
    )


def _add_question_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("further questions").add_argument
    _add_event_flags(add, "add the probability, and the effects, of an output {} this")
    add("--delta", action="store_true", help="add Borgonovo's delta, for skewed outputs")
    add("--noise", action="store_true", help="add what drives the scatter of a noisy output")
    add("--failures", action="store_true", help="analyse whether a run failed, and not its output")


def _add_event_flags(add: Callable[..., object], purpose: str) -> None:
    for side in ("above", "below"):
        add(f"--{side}", type=_number, metavar="VALUE", help=purpose.format(side))


def _add_seed_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("running", argument_default=argparse.SUPPRESS).add_argument
    seed = _whole(0, _MOST_SEED)
    add("--seed", type=seed, dest="rng", metavar="N", help="random seed (default: 0)")
    add("--workers", type=_whole(1), metavar="N", help="number of threads")


def _add_method_flags(
    parser: argparse.ArgumentParser, default_order: str, default_modes: str
) -> None:
    """Add the options of `hofdkit.decompose`. One that is not given keeps its default there."""
    group = parser.add_argument_group(
        "method (the defaults need no tuning)", argument_default=argparse.SUPPRESS
    )
    add = group.add_argument
    add(
        "--order",
        type=_or_words(_whole(1), auto="auto"),
        metavar="N",
        help=f"most inputs in one term, or 'auto' to find that (default: {default_order})",
    )
    add(
        "--emulator",
        action="append",
        metavar="NAME",
        help="what to fit and then decompose: 'auto', 'none' for the expansion alone, or a name "
        "from 'hofdkit plugins'; several are averaged (default: "
        + ("auto, unless a flag shapes the expansion)" if default_order == "auto" else "none)"),
    )
    add(
        "--modes",
        type=_or_words(_whole(1), auto="auto", none=None),
        default=None,
        metavar="N",
        help="fit many targets through their leading modes: 'auto', a number of them, or 'none' "
        f"to fit each alone (default: {default_modes})",
    )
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
    _add_seed_flags(parser)
    add(
        "--scheduler",
        default=None,
        metavar="ADDRESS",
        help="run the fits and the intervals on the Dask cluster at this address",
    )


def _add_two_file_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("inputs and outputs in two files").add_argument
    add("--outputs", metavar="FILE", help="the file, or the sheet, that holds the targets")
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
    add("--decimal", type=str.lower, choices=_MARKS, metavar="{point,comma}", help="decimal mark")
    add("--encoding", help="such as utf-8, utf-16 or cp1252")
    add("--header", action=argparse.BooleanOptionalAction, help="whether a row holds names")
    add("--skip-rows", type=_whole(0), default=0, metavar="N", help="skip FILE's first N lines")
    add("--sheet", help="the name or number of FILE's sheet, or of a variable in it")
    add("--run-dimension", metavar="NAME", help="the name or length of the axis of the runs")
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


def _number(text: str) -> float:
    with suppress(ValueError):
        if isfinite(float(text)):
            return float(text)
    raise argparse.ArgumentTypeError(f"{text!r} is not a number")


def _share(text: str) -> float:
    with suppress(ValueError):
        if 0 < float(text) < 1:
            return float(text)
    raise argparse.ArgumentTypeError(f"{text!r} is not a number between 0 and 1")


def _or_words(parse: Callable[[str], object], **words: object) -> Callable[[str], object]:
    def parse_either(text: str) -> object:
        try:
            return words[text.lower()] if text.lower() in words else parse(text)
        except argparse.ArgumentTypeError as error:
            others = " or ".join(map(repr, words))
            raise argparse.ArgumentTypeError(f"{error}, or {others}") from None

    return parse_either


def _delimiter(text: str) -> str:
    delimiter = _DELIMITERS.get(text.lower(), text)
    if len(delimiter) != 1 or delimiter in '"\r\n':
        raise argparse.ArgumentTypeError("give comma, semicolon, tab, space or one character")
    return delimiter
