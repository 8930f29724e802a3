"""Finding the columns that a user means."""

import pytest

from hofdkit.errors import InputError
from hofdkit.tables.naming import select


@pytest.mark.parametrize(
    ("wanted", "found"),
    [
        ("T", ["T"]),
        ("LANGE", ["Länge"]),
        ("peak_stress [mpa]", ["Peak stress [MPa]"]),
        ("3", ["Länge"]),
        ("1", ["1"]),
        ("k_*", ["k_1", "k_2"]),
        ("*[MPa]", ["Peak stress [MPa]"]),
        ("k_2, 3", ["k_2", "Länge"]),
        ("a,b", ["a,b"]),
    ],
)
def test_finding_columns(wanted, found):
    names = ["t", "T", "Länge", "Peak stress [MPa]", "k_1", "k_2", "1", "a,b"]
    assert select([wanted], names, "--target") == found


@pytest.mark.parametrize(
    ("wanted", "message"),
    [("stres", "Did you mean 'stress'"), ("0", "none of the 3"), ("AB", "any of 'ab', 'Ab'")],
)
def test_columns_that_cannot_be_found(wanted, message):
    with pytest.raises(InputError, match=message):
        select([wanted], ["ab", "Ab", "stress"], "--target")
