"""Telling a file's format by its first bytes."""

import re

from hofdkit.errors import InputError

_READ = {
    "gzip": rb"\x1f\x8b",
    "bzip2": rb"BZh\d1AY&SY",
    "xz": rb"\xfd7zXZ\x00",
    "zip": rb"PK\x03\x04|PK\x05\x06",
    "xls": rb"\xd0\xcf\x11\xe0",
    "npy": rb"\x93NUMPY",
    "parquet": rb"PAR1(?=.*[\x00\x15])",
    "netcdf": rb"CDF[\x01\x02\x05]|\x89HDF\r\n",
    "mat": rb".{124}(?:\x00\x01IM|\x01\x00MI)",
    "mat73": rb".{124}(?:\x00\x02IM|\x02\x00MI)",
    # Version 4 has no mark, but starts with a variable's type, shape, complex flag and name.
    "mat4": rb"(?:[\x00-\x34]\x00{3}.{8}[\x00\x01]\x00{3}.\x00{3}"
    rb"|\x00\x00[\x03\x04].{9}\x00{3}[\x00\x01]\x00{3}.)[A-Za-z]\w*\x00",
    "octave": rb"# Created by Octave[^\n]*\n# name: "
    rb"|(?:#[^\n]*\n)?# name: \w+\r?\n# type: [\w ]*(?:matrix|scalar|string|struct|cell|range)\b",
    "r": rb"RD[ABX][23]\r?\n|X\n\x00{3}[\x02\x03]|B\n[\x02\x03]\x00{3}"
    rb"|A\r?\n[23]\r?\n\d{6}\r?\n(?:131840|197888)\r?\n",
    "tar": rb".{257}ustar[ \x00](?=.*\x00)",
}
_UNPACK = "Unpack it, and give the table itself."
_EXPORT = "Save the table as CSV or Parquet."
_REFUSED = {
    rb"Octave-1-[LB]": ("Octave's binary format", "Save it again with save('-v7', ...)."),
    rb"\x28\xb5\x2f\xfd": ("a Zstandard file", _UNPACK),
    rb"\x04\x22\x4d\x18": ("an LZ4 file", _UNPACK),
    rb"7z\xbc\xaf": ("a 7z archive", _UNPACK),
    rb"Rar!\x1a": ("a RAR archive", _UNPACK),
    rb"ARROW1\x00|FEA1\x00|\xff{4}..\x00\x00": ("an Arrow or Feather file", _EXPORT),
    rb"ORC[\x00-\x08\x0e-\x1f]|ORC\n[\x00-\x08]": ("an ORC file", _EXPORT),
    rb"Obj\x01": ("an Avro file", _EXPORT),
    rb"SQLite format 3\x00": ("an SQLite database", _EXPORT),
    rb".{8}DUCK.\x00": ("a DuckDB database", _EXPORT),
    rb"\x80[\x02-\x05]": ("a Python pickle, which could run code", _EXPORT),
    rb"<stata_dta>|[\x71-\x73][\x01\x02]\x01\x00": ("a Stata file", _EXPORT),
    rb"\$FL[23]@": ("an SPSS file", _EXPORT),
    rb"\x00{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}": ("a SAS file", _EXPORT),
    rb"\x0e\x03\x13\x01": ("an HDF4 file", "Convert it to NetCDF."),
    rb"GRIB...[\x01\x02]": ("a GRIB file", "Convert it to NetCDF."),
    rb"SIMPLE  = +T": ("a FITS file", _EXPORT),
    rb"%PDF-\d": ("a PDF document", _EXPORT),
    rb"\x89PNG": ("a PNG picture", _EXPORT),
    rb"\xff\xd8\xff": ("a JPEG picture", _EXPORT),
    rb"GIF8[79]a": ("a GIF picture", _EXPORT),
    rb"II\*\x00|MM\x00\*": ("a TIFF picture", _EXPORT),
    rb"\x7fELF|MZ.\x00.\x00\x00\x00": ("a program", "Give the table of its runs."),
    rb'\s*+(?:\[\s*+)?\{\s*+"': ("a JSON file", _EXPORT),
    rb"\s*+<(?i:\?xml|!doctype html|html)": ("an XML or HTML file", _EXPORT),
}
_SIGNATURE_BYTES = 1024


def format_of(data: bytes) -> str:
    """Name a format that the reader knows, or else 'text'. Refuse other formats by their names."""
    start = data[:_SIGNATURE_BYTES]
    for kind, signature in _READ.items():
        if re.match(signature, start, re.DOTALL):
            return kind
    for signature, (kind, remedy) in _REFUSED.items():
        if re.match(signature, start, re.DOTALL):
            raise refusal(kind, remedy)
    return "text"


def refusal(kind: str, remedy: str = _EXPORT) -> InputError:
    """Word the error for a format that is not read."""
    return InputError(f"This is {kind}. That format is not read. {remedy}")
