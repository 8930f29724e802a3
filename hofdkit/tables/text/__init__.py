"""From delimited text, or a workbook's sheet, to named columns of cells.

`decoding` makes text of bytes. `splitting` makes `rows` of text, and `sheets` of a workbook.
`layout` finds the `header` and the `body` among them, once `netlogo` has transposed that
program's spreadsheet. `bulk` leaves the middle of a long, regular text to pandas.
"""
