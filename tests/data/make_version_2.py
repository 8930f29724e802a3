"""Write the version-2 file that test_saving.py loads, and what it must give.

Once version 2 is released these files never change: every later release must read them.
"""

import json
from pathlib import Path

import numpy as np
import pandas as pd

import hofdkit


def table(rng, n):
    span, depth = rng.multivariate_normal([0, 0], [[1, 0.7], [0.7, 1]], n).T
    X = pd.DataFrame({"span": span, "depth": depth, "load": rng.lognormal(size=n)})
    X["coating"] = np.where(rng.random(n) < 0.2, np.nan, rng.random(n))
    return X


def main():
    rng = np.random.default_rng(2)
    X = table(rng, 300)
    logs = X.span * (1 + X.depth * np.log(X.load) / 2) + X.coating.fillna(-1)
    y = np.exp(logs + 0.1 * rng.normal(size=len(X))).rename("stress")
    fit = hofdkit.analyze(X, y, log=["load", "stress"], nan_policy="keep")
    rows = table(rng, 12)
    expected = {
        "rows": rows.to_dict("list"),
        "predictions": fit.predict(rows).tolist(),
        "indices": [[list(term), index] for term, index in fit.indices.items()],
        "intervals": list(fit.intervals().values()),
        "codes": [note.code for note in fit.remarks.notes],
        "law": fit.law.fields(),
    }
    folder = Path(__file__).parent
    fit.save(folder / "version_2.json")
    (folder / "version_2_expected.json").write_text(json.dumps(expected) + "\n")


if __name__ == "__main__":
    main()
