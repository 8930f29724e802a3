"""The file formats, and telling them apart by their content.

To add one, write a module in this folder with a function from a file's bytes and `ReadOptions` to
a `Table`, and give it a line in `FORMATS`. It ends in `from_frame` if the file holds a table,
`from_variables` if it holds arrays, or `from_sheets` if it is a workbook.
"""

import re
from collections.abc import Callable

from hofdkit.tables.formats import (
    delimited,
    ema,
    excel,
    matlab,
    netcdf,
    npy,
    octave,
    ods,
    parquet,
    r,
)
from hofdkit.tables.formats.packing import (
    COMPRESSIONS,
    damage_reported,
    open_zip,
    refusal,
    unpacked,
)
from hofdkit.tables.table import ReadOptions, Table

Reader = Callable[[bytes, ReadOptions], Table]

_SIGNATURE_BYTES = 1024
# A zip archive is matched as this mark and then its members' names, each after a line feed.
_ZIP = b"PK\x03\x04"
_NO_TABLE = re.compile(r"/$|(?:^|/)(?:\.[^/]*|(?:readme|licen[cs]e)(?:\.\w+)?)$", re.IGNORECASE)


def _read_zip(data: bytes, options: ReadOptions) -> Table:
    """Read the one table in a zip archive."""
    archive = open_zip(data)
    files = [name for name in archive.namelist() if not _NO_TABLE.search(name)]
    if len(files) != 1:
        raise refusal(f"a zip archive of {len(files)} files", _UNPACK)
    with damage_reported("zip"):
        member = archive.read(files[0])
    member = unpacked(member)
    if (read := reader_for(member)) is _read_zip:
        raise refusal("a zip archive within a zip archive", _UNPACK)
    return read(member, options)


# For each reader, a pattern for the start of its files. The first that matches is taken.
FORMATS: dict[Reader, bytes] = {
    npy.read_npz: _ZIP + rb"(?:\n[^\n]*\.npy)++\Z",
    excel.read_xlsx: _ZIP + rb".*\nxl/",
    ods.read_ods: _ZIP + rb".*\ncontent\.xml(?![^\n])",
    _read_zip: _ZIP,
    excel.read_xls: rb"\xd0\xcf\x11\xe0",
    npy.read_npy: rb"\x93NUMPY",
    parquet.read_parquet: rb"PAR1(?=.*[\x00\x15])",
    netcdf.read_netcdf: rb"CDF[\x01\x02\x05]|\x89HDF\r\n",
    matlab.read_mat: rb".{124}(?:\x00\x01IM|\x01\x00MI)",
    matlab.read_mat73: rb".{124}(?:\x00\x02IM|\x02\x00MI)",
    # Version 4 has no mark, but starts with a variable's type, shape, complex flag and name.
    matlab.read_mat4: rb"(?:[\x00-\x34]\x00{3}.{8}[\x00\x01]\x00{3}.\x00{3}"
    rb"|\x00\x00[\x03\x04].{9}\x00{3}[\x00\x01]\x00{3}.)[A-Za-z]\w*\x00",
    octave.read_octave: rb"# Created by Octave[^\n]*\n# name: "
    rb"|(?:#[^\n]*\n)?# name: \w+\r?\n# type: [\w ]*(?:matrix|scalar|string|struct|cell|range)\b",
    r.read_r: rb"RD[ABX][23]\r?\n|X\n\x00{3}[\x02\x03]|B\n[\x02\x03]\x00{3}"
    rb"|A\r?\n[23]\r?\n\d{6}\r?\n(?:131840|197888)\r?\n",
    ema.read_ema: rb".{257}ustar[ \x00](?=.*\x00)",
    delimited.read_delimited: b"",
}

_UNPACK = "Unpack it, and give the table itself."
_EXPORT = "Save the table as CSV or Parquet."
# Formats that hold tables, but are not read. Other binary files are refused as text is decoded.
_REFUSED = {
    b"|".join(COMPRESSIONS): ("a packed file within a packed file", "Unpack it once."),
    rb"\x28\xb5\x2f\xfd|\x04\x22\x4d\x18": ("a Zstandard or LZ4 file", _UNPACK),
    rb"7z\xbc\xaf|Rar!\x1a": ("a 7z or RAR archive", _UNPACK),
    _ZIP + rb".*\nxl/workbook\.bin": ("an xlsb workbook", _EXPORT),
    _ZIP + rb".*\nword/document\.xml": ("a Word document", _EXPORT),
    rb"Octave-1-[LB]": ("Octave's binary format", "Save it again with save('-v7', ...)."),
    rb"ARROW1\x00|FEA1\x00|\xff{4}..\x00\x00": ("an Arrow or Feather file", _EXPORT),
    rb"ORC[\x00-\x08\x0e-\x1f]|ORC\n[\x00-\x08]": ("an ORC file", _EXPORT),
    rb"Obj\x01": ("an Avro file", _EXPORT),
    rb"SQLite format 3\x00": ("an SQLite database", _EXPORT),
    rb".{8}DUCK.\x00": ("a DuckDB database", _EXPORT),
    rb"\x80[\x02-\x05]": ("a Python pickle, which could run code", _EXPORT),
    rb"<stata_dta>|[\x71-\x73][\x01\x02]\x01\x00": ("a Stata file", _EXPORT),
    rb"\$FL[23]@": ("an SPSS file", _EXPORT),
    rb"\x00{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}": ("a SAS file", _EXPORT),
    rb"\x0e\x03\x13\x01|GRIB...[\x01\x02]": ("an HDF4 or GRIB file", "Convert it to NetCDF."),
    rb"SIMPLE  = +T": ("a FITS file", _EXPORT),
    rb"%PDF-\d": ("a PDF document", _EXPORT),
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\x00|MM\x00\*": ("a picture", _EXPORT),
    rb"\x7fELF|MZ.\x00.\x00\x00\x00": ("a program", "Give the table of its runs."),
    rb'\s*+(?:\[\s*+)?\{\s*+"': ("a JSON file", _EXPORT),
    rb"\s*+<(?i:\?xml|!doctype html|html)": ("an XML or HTML file", _EXPORT),
}


def reader_for(data: bytes) -> Reader:
    """Find the reader of an unpacked file, or refuse the file by its format's name."""
    start = data[:_SIGNATURE_BYTES]
    if start.startswith((_ZIP, b"PK\x05\x06")):
        start = b"\n".join([_ZIP, *map(str.encode, open_zip(data).namelist())])
    for signature, (kind, remedy) in _REFUSED.items():
        if re.match(signature, start, re.DOTALL):
            raise refusal(kind, remedy)
    return next(read for read, mark in FORMATS.items() if re.match(mark, start, re.DOTALL))
