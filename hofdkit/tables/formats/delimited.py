"""Reading delimited text."""

from hofdkit.remarks.remark import Remark
from hofdkit.tables.table import ReadOptions, Table
from hofdkit.tables.text.bulk import read_bulk
from hofdkit.tables.text.decoding import decode
from hofdkit.tables.text.layout import lay_out
from hofdkit.tables.text.splitting import split


def read_delimited(data: bytes, options: ReadOptions) -> Table:
    """Read text, and work out its encoding, delimiter and header."""
    notes: list[Remark] = []
    text = decode(data, options.encoding, notes)
    table = read_bulk(text, options) or lay_out(split(text, options), options)
    table.notes[:0] = notes
    return table
