"""Notes, warnings and errors as data (`remark`), and the `wording` of those about a fit."""
