"""Write the version-1 file that test_saving.py loads, and what it must give.

Once version 1 is released these files never change: every later release must read them.
"""

import json
from pathlib import Path

import numpy as np
import pandas as pd

import hofdkit

BASES = ["legendre", "hermite", "fourier", "spline", "rank", "log"]


def table(rng, n, stretch=1.0):
    X = pd.DataFrame({name: stretch * rng.uniform(-1, 1, n) for name in BASES})
    X["hermite"] += 0.5 * X["legendre"]
    X[["rank", "log"]] = np.exp(2 * X[["rank", "log"]])
    X["material"] = rng.choice(["steel", "brass", "béton"], n)
    X["grade"] = pd.Categorical(rng.choice(["low", "mid", "high"], n), ["low", "mid", "high"], True)
    X["unused"] = rng.normal(size=n)
    return X


def main():
    rng = np.random.default_rng(1)
    X = table(rng, 400)
    y = X["legendre"] * (1 + 2 * X["hermite"]) + np.sin(np.pi * X["fourier"]) + abs(X["spline"])
    y += np.tanh(X["rank"]) + np.log(X["log"]) * (X["material"] == "steel") + X["grade"].cat.codes
    y = (y + 0.1 * rng.normal(size=len(X))).rename("stress")
    fit = hofdkit.decompose(X, y, basis={name: name for name in BASES}, degree=4)
    rows = table(rng, 12, stretch=1.5)
    expected = {
        "rows": rows.to_dict("list"),
        "predictions": fit.predict(rows).tolist(),
        "indices": [[list(term), index] for term, index in fit.indices.items()],
        "intervals": list(fit.intervals().values()),
        "r2": fit.r2,
        "unique": dict(fit.unique_effects()),
        "shapley": dict(fit.shapley_effects({"pair": ["legendre", "hermite"]})),
    }
    folder = Path(__file__).parent
    fit.save(folder / "version_1.json")
    (folder / "version_1_expected.json").write_text(json.dumps(expected) + "\n")


if __name__ == "__main__":
    main()
