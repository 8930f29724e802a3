"""The spellings of numbers."""

import pytest

from hofdkit.tables.cells import to_number


@pytest.mark.parametrize(
    ("cell", "decimal", "value"),
    [
        ("1.0D+03", ".", 1000),
        ("-.5d-1", ".", -0.05),
        ("0.15-101", ".", 0.15e-101),
        ("3504.", ".", 3504),
        ("1,234,567.5", ".", 1234567.5),
        ("1.234,5", ",", 1234.5),
        ("1\u00a0234,5", ",", 1234.5),
        ("1’234.5", ".", 1234.5),
        ("−1,5e−3", ",", -0.0015),
        ("１２.５", ".", 12.5),
        ("(2.5)", ".", -2.5),
        ("2.5-", ".", -2.5),
        ("1,5", ".", None),
        ("0,123", ".", None),
        ("1_000", ".", None),
        ("10²", ".", None),
        ("1-2", ".", None),
        ("01.02.2024", ",", None),
    ],
)
def test_spellings_of_numbers(cell, decimal, value):
    assert to_number(cell, decimal) == value
