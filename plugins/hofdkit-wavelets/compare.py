"""Compare the Haar basis with the smooth built-ins. Prints the table of the README."""

import numpy as np

import hofdkit

BASES = ["legendre", "fourier", "spline", "haar", ["auto", "haar"]]
MODELS = {
    "jumps": lambda X: 2.0 * (X[:, 0] > 0.37) - 1.5 * (X[:, 1] > 0.71) + (X[:, 2] > 0.19),
    "a jump and a wave": lambda X: 2.0 * (X[:, 0] > 0.37) + np.sin(6 * X[:, 1]),
    "waves": lambda X: np.sin(4 * X[:, 0]) + np.sin(6 * X[:, 1]),
}
DEGREES = ["auto", 127]
ROWS, NOISE, REPEATS = 2000, 0.3, 7


def error(model, seed, **options):
    """Return the squared error on new rows, as a share of the model's variance."""
    rng = np.random.default_rng(seed)
    X, new = rng.uniform(size=(ROWS, 3)), rng.uniform(size=(20_000, 3))
    fit = hofdkit.decompose(X, model(X) + NOISE * rng.normal(size=ROWS), order=1, **options)
    return np.mean((fit.predict(new) - model(new)) ** 2) / model(new).var()


if __name__ == "__main__":
    print("| Model | `degree` |", " | ".join(f"`{basis}`" for basis in BASES), "|")
    print("|---" * (len(BASES) + 2) + "|")
    for name, model in MODELS.items():
        for degree in DEGREES:
            medians = [
                np.median([error(model, s, basis=basis, degree=degree) for s in range(REPEATS)])
                for basis in BASES
            ]
            print(f"| {name} | {degree} |", " | ".join(f"{m:.2%}" for m in medians), "|")
