"""The archives of EMA Workbench."""

import io
import json
import tarfile

import numpy as np
import pandas as pd
import pytest
from tables.samples import FIELD, INPUTS, Y

from hofdkit.errors import InputError


def archive(files):
    with tarfile.open("results.tar.gz", "w:gz") as tar:
        for name, content in files.items():
            data = content if isinstance(content, bytes) else content.encode()
            member = tarfile.TarInfo(name)
            member.size = len(data)
            tar.addfile(member, io.BytesIO(data))
    return "results.tar.gz"


def csv(values, header=False):
    return pd.DataFrame(values).to_csv(header=header, index=False)


@pytest.mark.parametrize("is_new", [True, False])
def test_ema_archives(load, is_new):
    failed = np.where(np.arange(20) % 19, Y, np.nan)
    files = {
        "experiments.csv": csv(
            INPUTS.assign(scenario=range(20), policy="None", model="lake"), True
        ),
        "cost.csv": csv(failed),
        "level.csv": csv(FIELD[:, :, 0], header=is_new),
    }
    if is_new:
        np.save(cube := io.BytesIO(), FIELD)
        listed = [
            ["ScalarOutcome", "cost", "cost.csv"],
            ["TimeSeriesOutcome", "level", "level.csv"],
        ]
        listed += [["ArrayOutcome", "cube", "cube.npy"]]
        files["cube.npy"] = cube.getvalue()
        files["metadata.json"] = json.dumps({"outcomes": listed, "experiments": {"a": "float64"}})
    else:
        files |= {f"cube_{k}.csv": csv(FIELD[:, :, k]) for k in range(2)}
        files["outcomes metadata.csv"] = "cost,(20,)\nlevel,(20L, 4L)\ncube,(20, 4, 2)"
    study = load(archive(files))
    pd.testing.assert_frame_equal(study.inputs.reset_index(drop=True), INPUTS, check_exact=True)
    np.testing.assert_array_equal(
        study.outputs, np.c_[failed, FIELD[:, :, 0], FIELD.reshape(20, 8)]
    )
    study = load("results.tar.gz", "--target level")
    assert (list(study.inputs), study.field.shape, study.blocks) == ([*"abc"], (4,), None)


@pytest.mark.parametrize("has_lever", [True, False])
def test_ema_scenarios_are_blocks(load, has_lever):
    experiments = pd.concat([INPUTS[:10].assign(scenario=range(10), policy=k) for k in (10, 11)])
    experiments = experiments.assign(
        model="lake", **{"dam": experiments["policy"] / 7} if has_lever else {}
    )
    study = load(archive({"./experiments.csv": csv(experiments, True), "./cost.csv": csv(Y)}))
    assert list(study.inputs) == [*"abc", "dam" if has_lever else "policy"]
    assert (study.inputs.dtypes.iloc[3] == "category") != has_lever
    assert study.blocks.tolist() == list("0123456789" * 2)


def test_an_outcome_of_another_length(load):
    with pytest.raises(InputError, match="each of the 20 experiments, and has 19"):
        load(archive({"experiments.csv": csv(INPUTS, True), "cost.csv": csv(Y[1:])}))
    with pytest.raises(InputError, match="a tar archive"):
        load(archive({"runs.csv": csv(INPUTS, True)}))


def test_a_pickled_outcome_is_not_loaded(load):
    np.save(objects := io.BytesIO(), np.array([{}] * 20))
    with pytest.raises(InputError, match="pickle"):
        load(archive({"experiments.csv": csv(INPUTS, True), "cost.npy": objects.getvalue()}))
