"""Compare the elastic net and MCP with the built-in selectors. Prints the README's table."""

import warnings

import numpy as np

import hofdkit

SELECTORS = ["boost", "lars", "elastic_net", "mcp"]
INPUTS, ROWS, REPEATS = 40, 100, 20


def few_strong_effects():
    """Five of the inputs matter, and neighbours have correlation 0.5."""
    lags = np.abs(np.subtract.outer(np.arange(INPUTS), np.arange(INPUTS)))
    return hofdkit.models.linear_gaussian(np.arange(INPUTS) % 8 == 0, 0.5**lags)


def shared_effects():
    """The inputs come in fives with correlation 0.95, and all those of two groups matter."""
    groups = np.arange(INPUTS) // 5
    covariance = 0.95 * (groups[:, None] == groups) + 0.05 * np.eye(INPUTS)
    return hofdkit.models.linear_gaussian(groups < 2, covariance)


def error(model, seed, **options):
    """Return the summed error of the indices, with noise of a fifth of the output's variance."""
    rng = np.random.default_rng(seed)
    X, y = model.sample(ROWS, rng)
    y += 0.5 * y.std() * rng.normal(size=ROWS)
    fit = hofdkit.decompose(X, y, order=1, basis="legendre", degree=3, **options)
    exact = model.indices
    return sum(abs(fit.indices[name] - 0.8 * exact.get((name,), 0)) for name in model.names)


if __name__ == "__main__":
    warnings.simplefilter("ignore", hofdkit.HofdkitWarning)
    print("| Model | `refit` |", " | ".join(f"`{selector}`" for selector in SELECTORS), "|")
    print("|---" * (len(SELECTORS) + 2) + "|")
    for build in (few_strong_effects, shared_effects):
        for refit in (False, "auto"):
            means = [
                np.mean([error(build(), s, selector=selector, refit=refit) for s in range(REPEATS)])
                for selector in SELECTORS
            ]
            name = build.__name__.replace("_", " ")
            print(f"| {name} | {refit} |", " | ".join(f"{mean:.2f}" for mean in means), "|")
