"""Print the table of further cases in docs/accuracy.md: python docs/scripts/shape_errors.py"""

import sys
import warnings
from pathlib import Path

import numpy as np

import hofdkit

SAMPLES = 10


def errors(shape, **options):
    """Return the summed index error on each sample."""
    fits = (
        hofdkit.decompose(*shape.sample(seed), categorical=shape.categorical, **options)
        for seed in range(SAMPLES)
    )
    return [shape.error(fit.indices) for fit in fits]


if __name__ == "__main__":
    sys.path.insert(0, str(Path(__file__).parents[2] / "tests"))
    from twins.shapes import SHAPES

    warnings.simplefilter("ignore", hofdkit.HofdkitWarning)
    print("| Case | Runs | Sample alone | With `inputs` | Its worst sample |")
    print("|---|--:|--:|--:|--:|")
    for shape in SHAPES.values():
        alone, known = errors(shape), errors(shape, inputs=shape.inputs(100_000, 99))
        figures = " | ".join(f"{e:.3f}" for e in (np.median(alone), np.median(known), max(known)))
        print(f"| {shape.about} | {shape.rows} | {figures} |", flush=True)
