"""The layouts of BehaviorSpace."""

import numpy as np
import pandas as pd
import pytest
from tables.samples import whole

PREAMBLE = """\
"BehaviorSpace results (NetLogo 6.4.0)"
"fire.nlogo"
"sweep"
"01/02/2025 10:00:00:000 +0000"
"min-pxcor","max-pxcor","min-pycor","max-pycor"
"-16","16","-16","16"
"""
SETTINGS = '"[run number]","1","1","1","2","2","2"\n"rate","0.5",,,"1.5",,\n'
REPORTERS = ',"[step]","sheep","wolves"' * 2


@pytest.mark.parametrize(("inputs", "copies"), [("a", 1), ("ab", 1), ("abc", 1), ("a", 8)])
def test_netlogo_tables(load, runs, inputs, copies):
    runs = pd.concat([runs] * copies, ignore_index=True)
    table = runs[[*inputs]].assign(**{"[step]": 9, "sheep": runs["c"], "wolves": runs["y"]})
    table.insert(0, "[run number]", np.random.default_rng(0).permutation(len(runs)) + 1)
    study = load(PREAMBLE + table.to_csv(index=False, quoting=1, lineterminator="\n"))
    assert (list(study.inputs), study.lines[0], study.blocks) == ([*inputs], 8, None)
    assert study.outputs["wolves"].tolist() == runs["y"].tolist()


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        (
            f'{SETTINGS}"[reporter]"{REPORTERS}\n"[final]",1,3,4,0,5,6\n"[steps]",1,1,1,0,0,0\n'
            f'\n"[all run data]"{REPORTERS}\n,"0","1","2","0","5","6"\n,"1","3","4",,,\n',
            {"rate": [0.5, 0.5, 1.5], "[step]": [0, 1, 0], "wolves": [2, 4, 6]},
        ),
        (
            f'{SETTINGS}"[total steps]",7,7,7,9,9,9\n\n"[final value]"{REPORTERS}\n,7,3,4,9,5,6\n',
            {"rate": [0.5, 1.5], "wolves": [4, 6]},
        ),
        (
            '"[run number]","1","2"\n"rate","0.5","1.5"\n"[steps]","7","9"\n\n'
            '"[initial & final values]","wolves","wolves"\n,"1","1"\n,"4","6"\n',
            {"rate": [0.5, 1.5], "wolves": [4, 6]},
        ),
    ],
)
def test_netlogo_spreadsheets(load, body, expected):
    assert whole(load(PREAMBLE + body)).to_dict("list") == expected
