"""The reader in Python."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import hofdkit

pytestmark = pytest.mark.filterwarnings("error")


def test_a_frame_with_its_notes(runs):
    runs.insert(0, "run", np.arange(60.0))
    path = Path("runs.csv")
    path.write_text("Beams\n" + runs.to_csv(sep=";", decimal=",", index=False, lineterminator="\n"))
    frame = hofdkit.read_table(path)
    pd.testing.assert_frame_equal(frame, runs, check_exact=True)
    assert "Skipped line 1" in frame.attrs["notes"][0]
    assert frame.attrs["not_inputs"] == {"run": "a run counter"}
    pd.concat([frame, frame]).to_parquet("again")


@pytest.mark.parametrize("copies", [1, 8])
@pytest.mark.parametrize("label", ["Total", "mild"])
def test_totals_are_dropped_only_on_request(runs, copies, label):
    runs = pd.concat([runs] * copies)
    steel = ["mild", "hard"] * 30 * copies + [label]
    pd.concat([runs, runs.agg(["sum"])]).set_axis(pd.Index(steel, name="steel")).to_csv("runs")
    with pytest.warns(hofdkit.HofdkitWarning, match=rf"line {len(runs) + 2} .*drop_summaries=True"):
        assert len(hofdkit.read_table("runs")) == len(runs) + 1
    assert len(hofdkit.read_table("runs", drop_summaries=True)) == len(runs)


def test_warnings_speak_python(runs):
    runs.loc[[3, 4], "y"] = -9999
    runs.to_csv("runs", index=False)
    with pytest.warns(hofdkit.HofdkitWarning, match=r"give missing=\[-9999\]") as issued:
        hofdkit.read_table("runs")
    assert issued[0].filename == __file__
    assert hofdkit.read_table("runs", missing=-9999)["y"].count() == 58


def test_a_guess_is_a_warning():
    Path("runs").write_text("a;y\n6.096;4,25\n7.125;4,5\n")
    with pytest.warns(hofdkit.HofdkitWarning, match="give decimal='point'"):
        hofdkit.read_table("runs")


def test_a_faulty_column_needs_an_option(runs):
    runs.assign(a=["2", "3", "4", "more"] * 15).to_csv("runs", index=False)
    with pytest.raises(hofdkit.InputError, match="`categorical` or `ignore`"):
        hofdkit.read_table("runs")
    assert list(hofdkit.read_table("runs", ignore="a")) == [*"bcy"]
    assert hofdkit.read_table("runs", categorical=["a"])["a"].dtype == "category"


@pytest.mark.parametrize(
    "option", [{"decimal": "dot"}, {"delimiter": "::"}, {"skip_rows": -1}, {"header": 0}]
)
def test_bad_options(option):
    with pytest.raises(hofdkit.InputError, match=next(iter(option))):
        hofdkit.read_table("runs", **option)


def test_the_reader_knows_no_flags():
    for file in (Path(hofdkit.__file__).parent / "tables").rglob("*.py"):
        assert not re.search("--[a-z]", file.read_text(encoding="utf-8")), file


def test_a_guess_at_a_column_that_is_no_input_is_a_warning_too(runs):
    runs.assign(a=["NA", "NA", "EU"] * 20).to_csv("runs", index=False)
    with pytest.warns(hofdkit.HofdkitWarning, match="'NA' .* taken for missing"):
        assert "a" in hofdkit.read_table("runs").attrs["not_inputs"]


@pytest.mark.parametrize("place", [5, 29])
def test_a_row_that_is_cut_short_is_a_failed_run(place, tmp_path):
    rows = [f"{k},{k % 7}.5,{k % 3}.25,{k % 5}.75" for k in range(30)]
    rows[place] = f"{place},0.5,0.5"
    (file := tmp_path / "runs.csv").write_text("\n".join(["run,a,b,y", *rows, ""]))
    assert hofdkit.read_table(file)["y"].isna().tolist() == [k == place for k in range(30)]
