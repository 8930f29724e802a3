"""Write a version-2 file of many outputs, with effects. It takes the code of commit 90331ec."""

import json
from pathlib import Path

import numpy as np

import hofdkit


def main():
    rng = np.random.default_rng(0)
    X, rows = np.split(rng.normal(size=(65, 2)) @ [[1, 0.5], [0, 1]], [60])
    Y = np.outer(X[:, 0], [1, 2, 0, 1]) + np.outer(X[:, 0] * X[:, 1], [0, 1, 1, -1])
    fits = hofdkit.decompose_outputs(X, Y, modes=2, basis="legendre", degree=2)
    expected = {
        "rows": rows.tolist(),
        "predictions": fits.predict(rows).tolist(),
        "map": fits.to_array("x1").tolist(),
        "shapley": dict(fits["y2"].shapley_effects()),
    }
    folder = Path(__file__).parent
    fits.save(folder / "version_2_outputs.json")
    (folder / "version_2_outputs_expected.json").write_text(json.dumps(expected) + "\n")


if __name__ == "__main__":
    main()
