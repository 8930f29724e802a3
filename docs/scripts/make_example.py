"""Generate the table that `hofdkit example` prints.

    python docs/scripts/make_example.py > hofdkit/cli/example.csv

Each run is a simply supported beam of rectangular section, with a load at mid-span. Longer beams
are made deeper and carry more, so span, depth and load are dependent. Humidity has no effect.
"""

import sys

import numpy as np
import pandas as pd
from scipy.special import ndtr

RUNS = 300
WIDTH_MM = 60
YOUNG_MPA = {"steel": 210_000, "cast iron": 170_000, "titanium": 115_000}
# Of the Gaussian copula of span, depth and load.
CORRELATION = [[1.0, 0.4, 0.6], [0.4, 1.0, 0.2], [0.6, 0.2, 1.0]]


def beams(seed: int = 0) -> pd.DataFrame:
    """Draw the runs."""
    rng = np.random.default_rng(seed)
    normal = rng.multivariate_normal(np.zeros(3), CORRELATION, RUNS, method="cholesky")
    span, depth, load = ndtr(normal).T
    runs = pd.DataFrame(
        {
            "span": np.round(2000 + 1000 * span),  # mm
            "depth": np.round(110 + 30 * depth, 1),  # mm
            "load": np.round(8 + 8 * load, 2),  # kN
            "material": rng.choice(list(YOUNG_MPA), RUNS),
            "humidity": np.round(rng.uniform(30, 90, RUNS), 1),  # %
        }
    )
    stiffness = runs["material"].map(YOUNG_MPA) * WIDTH_MM * runs["depth"] ** 3 / 12
    runs["deflection"] = np.round(1000 * runs["load"] * runs["span"] ** 3 / (48 * stiffness), 4)
    return runs


if __name__ == "__main__":
    beams().to_csv(sys.stdout, index=False, float_format="%g", lineterminator="\n")
