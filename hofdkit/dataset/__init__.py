"""From the arguments X, y and the weights to a `Dataset`: the usable runs, as numbers.

- Reading: `arguments` and `outputs` take `columns` out of `frames`, xarray's `fields` and masked
  `cells`, and compare their `row_labels`.
- Encoding: `dataset` leaves out rows and gives each input an `encoding`.
- What the rows show: `failures` (runs that fail in one region), `blanks` (cells that do not apply),
  `blocks` and `serial` (rows that belong together), and `designs`.
- `folds` says which rows are held out together.
"""
