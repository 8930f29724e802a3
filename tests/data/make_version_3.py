"""Write the version-3 file that test_saving.py loads, and what it must give.

Once version 3 is released these files never change: every later release must read them.
"""

import json
from pathlib import Path

import numpy as np
import pandas as pd

import hofdkit


def table(rng, n):
    X = pd.DataFrame({"a": rng.normal(size=n), "b": rng.lognormal(size=n)})
    X["kind"] = rng.choice(["p", "q", "r"], n)
    X["coating"] = np.where(rng.random(n) < 0.2, np.nan, rng.random(n))
    return X


def main():
    # A seed on which each of the three parts of the mean has weight.
    for seed in range(100):
        X = table(rng := np.random.default_rng(seed), 100)
        y = np.tanh(X.a + np.log(X.b) + (X.kind == "q") + X.coating.fillna(-1)) + X.a**2 / 2
        fit = hofdkit.analyze(X, y + 0.2 * rng.normal(size=len(X)), nan_policy="keep")
        if len(fit.diagnostics.emulators) == 3:
            break
    rows, effects = table(rng, 12), fit.first_order_effects()
    expected = {
        "rows": rows.to_dict("list"),
        "predictions": fit.predict(rows).tolist(),
        "indices": [[list(term), index] for term, index in fit.indices.items()],
        "summed": dict(fit.summed_indices),
        "emulators": fit.diagnostics.emulators,
        "effects": dict(effects),
        "intervals": dict(effects.intervals()),
    }
    folder = Path(__file__).parent
    fit.save(folder / "version_3.json")
    (folder / "version_3_expected.json").write_text(json.dumps(expected) + "\n")


if __name__ == "__main__":
    main()
