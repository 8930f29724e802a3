"""From a file's bytes to clean text."""

import codecs
import re
import unicodedata

from hofdkit.errors import InputError
from hofdkit.remarks.remark import Remark, phrase
from hofdkit.tables.limits import check_text

# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = [f"cp{page}" for page in (*range(1250, 1258), 874, 932, 949, 950)] + ["gb18030"]
# Padding, the DOS end-of-file sign, zero-width spaces, more byte-order marks, and the signs that
# turn the direction of writing.
_INVISIBLE = "\x00\x1a\u200b\ufeff\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069"
_COLOUR_CODE = re.compile("\x1b\\[[0-9;]*[mK]")
# What a terminal would obey. White space is tidied where names and labels are made.
_COMMANDS = [c for c in map(chr, [*range(32), *range(127, 160)]) if not c.isspace()]
_CONTROL = re.compile("[\x01-\x08\x0e-\x19]")


def decode(data: bytes, encoding: str | None, notes: list[Remark]) -> str:
    """Decode a file, and end its lines with a line feed. A guess adds to `notes`."""
    encoding = encoding or _evident_encoding(data)
    try:
        text = data.decode(encoding) if encoding else _decode_unmarked(data, notes)
    except LookupError:
        message = "{@encoding} {name!r} is not known. Try utf-8, utf-16 or cp1252."
        raise InputError(phrase(message, name=encoding)) from None
    except UnicodeError as error:
        message = "This is not {name} text ({error}). Give the right {@encoding}."
        raise InputError(phrase(message, name=encoding, error=str(error))) from None
    if len(_CONTROL.findall(text, 0, 4096)) > min(len(text), 4096) / 50:
        raise InputError(
            "This is a binary file of no known format, and not a table. Save it as CSV."
        )
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    check_text(text)
    return clean(text)


def clean(text: str) -> str:
    """Make text that looks the same compare equal, and make it safe to print."""
    if text.isascii() and text.isprintable():
        return text
    for sign in filter(text.__contains__, _INVISIBLE):
        text = text.replace(sign, "")
    text = _COLOUR_CODE.sub("", text)
    for sign in filter(text.__contains__, _COMMANDS):
        # Spelt out, since dropping it from between two digits would make up a number.
        text = text.replace(sign, f"\\x{ord(sign):02x}")
    return unicodedata.normalize("NFC", text)


def _evident_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # Digits in UTF-16 have a zero in every other byte.
    start = data[:4096]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if abs(even - odd) > len(start) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _decode_unmarked(data: bytes, notes: list[Remark]) -> str:
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        pass
    text = data.decode("utf-8", "surrogateescape")
    escape = re.compile("[\udc80-\udcff]")
    if len(re.findall("[^\x00-\x7f]", text)) >= 2 * len(escape.findall(text)):
        encoding = "UTF-8 with some cp1252"
        text = escape.sub(lambda hit: bytes([ord(hit[0]) & 0xFF]).decode("cp1252", "replace"), text)
    else:
        encoding = _code_page(data)
        text = data.decode(encoding, "replace")
    guess = "The text is not UTF-8; read as {name}. If names look odd, give {@encoding}."
    notes.append(Remark("encoding_guessed", guess, name=encoding))
    return text


def _code_page(data: bytes) -> str:
    # Lone accents are too little evidence for a detector, and are most often Western.
    if not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", data):
        return "cp1252"
    from charset_normalizer import from_bytes

    # The numbers would drown the few words that tell code pages apart.
    words = dict.fromkeys(re.findall(rb"[@-\xff]+", data[:1_000_000]))
    sample = b" ".join(word for word in words if not word.isascii())
    best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"
