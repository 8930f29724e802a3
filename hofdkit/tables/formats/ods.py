"""Reading the filled cells of an OpenDocument spreadsheet.

The format writes a million empty rows as one element with a count. pandas and calamine expand
such counts, and odfpy holds the whole document, so its few elements are read here as they come.
"""

from functools import partial
from xml.etree.ElementTree import Element, iterparse

from hofdkit.tables.cells import UNSAVED_FORMULA
from hofdkit.tables.formats.packing import damage_reported, open_zip
from hofdkit.tables.limits import Limit
from hofdkit.tables.table import ReadOptions, Table
from hofdkit.tables.text.sheets import Sheet, from_sheets

_OFFICE, _STYLE, _TABLE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{part}:1.0}}"
    for part in ("office", "style", "table", "text")
)
_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"


def read_ods(data: bytes, options: ReadOptions) -> Table:
    """Read a sheet of an ods file."""
    sheets, sheet, line, earlier_cells = {}, Sheet(), 1, 0
    hiding_styles, hidden = set(), set()
    with damage_reported("ods"):
        for _, element in iterparse(open_zip(data).open("content.xml")):
            if element.tag == f"{_TABLE}table-row":
                repeats = int(element.get(f"{_TABLE}number-rows-repeated", 1))
                _put_row(sheet, element, range(line, line + repeats), earlier_cells)
                line += repeats
                element.clear()
            elif element.tag == f"{_STYLE}style":
                if any(part.get(f"{_TABLE}display") == "false" for part in element):
                    hiding_styles.add(element.get(f"{_STYLE}name"))
            elif element.tag == f"{_TABLE}table":
                sheets[name := element.get(f"{_TABLE}name", "")] = sheet
                if element.get(f"{_TABLE}style-name") in hiding_styles:
                    hidden.add(name)
                sheet, line, earlier_cells = Sheet(), 1, earlier_cells + sheet.cells
                element.clear()
    return from_sheets({n: partial(sheets.__getitem__, n) for n in sheets}, hidden, options)


def _put_row(sheet: Sheet, row: Element, lines: range, earlier_cells: int) -> None:
    filled, start = [], 1
    for cell in row:
        columns = range(start, start + int(cell.get(f"{_TABLE}number-columns-repeated", 1)))
        start = columns.stop
        if (value := _value(cell)) != "":
            filled.append((columns, value))
            down = int(cell.get(f"{_TABLE}number-rows-spanned", 1))
            across = int(cell.get(f"{_TABLE}number-columns-spanned", 1))
            if down * across > 1:
                top, left = lines.start, columns.start
                sheet.merged.append((range(top, top + down), range(left, left + across)))
            if cell.get(f"{_OFFICE}value-type") == "percentage":
                sheet.percentages.add(columns.start)
    added = len(lines) * sum(len(columns) for columns, _ in filled)
    Limit.SHEET_CELLS.check(earlier_cells + sheet.cells + added)
    for columns, value in filled:
        for line in lines:
            for column in columns:
                sheet.put(line, column, value)


def _value(cell: Element) -> object:
    kind = cell.get(f"{_OFFICE}value-type")
    if cell.get(f"{_CALC}value-type") == "error":
        return "#N/A"  # Its value may be given as 0.
    if kind in ("float", "percentage", "currency"):
        number = cell.get(f"{_OFFICE}value")
        return UNSAVED_FORMULA if number is None else float(number)
    if kind == "boolean":
        return cell.get(f"{_OFFICE}boolean-value", "").lower() == "true"
    if kind in ("date", "time"):
        return cell.get(f"{_OFFICE}{kind}-value", "")
    paragraphs = cell.findall(f"{_TEXT}p")  # Not those within a comment on the cell.
    if kind is None and not paragraphs and f"{_TABLE}formula" in cell.attrib:
        return UNSAVED_FORMULA
    return "\n".join(map(_text, paragraphs)).strip() or cell.get(f"{_OFFICE}string-value", "")


def _text(element: Element) -> str:
    if element.tag in (f"{_TEXT}s", f"{_TEXT}tab", f"{_TEXT}line-break"):
        return " "
    return (element.text or "") + "".join(_text(part) + (part.tail or "") for part in element)
