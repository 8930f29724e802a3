"""`hofdkit design`: from a law to a table of first runs."""

from argparse import Namespace

import hofdkit
from hofdkit.cli.output.export import print_runs
from hofdkit.cli.output.printing import print_remarks
from hofdkit.cli.study.law import is_law_file, law_file
from hofdkit.cli.study.loading import read_options
from hofdkit.tables.bookkeeping import SAMPLED
from hofdkit.tables.naming import select_columns
from hofdkit.tables.reader import errors_about, read_file
from hofdkit.tables.review import Review


def run(arguments: Namespace) -> None:
    """Print the runs as CSV."""
    if is_law_file(arguments.file, "LAW"):
        law: object = law_file(arguments.file)
    else:
        table, review = read_file(arguments.file, read_options(arguments)), Review()
        with errors_about(table.source):
            unused = {*select_columns(arguments.ignore, [table], "--ignore"), *table.aside}
            names = [name for name in table.names if name not in unused]
            review.add_file(table)
            review.add_columns(table, names)
        print_remarks(review.notes + review.guesses, review.warnings)
        law = table.frame[names]
    print_runs(hofdkit.design(law, arguments.n, getattr(arguments, "rng", 0)), SAMPLED)
