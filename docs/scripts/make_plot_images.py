"""Draw the pictures of docs/plots.md, into docs/images.

python docs/scripts/make_plot_images.py
"""

from importlib.resources import files
from io import BytesIO
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd
from matplotlib.axes import Axes
from PIL import Image

import hofdkit

IMAGES = Path(__file__).parents[1] / "images"


def save(ax: Axes, name: str) -> None:
    """Write a figure as a PNG of 256 colours, which keeps the repository small."""
    png = BytesIO()
    ax.figure.savefig(png, dpi=120, bbox_inches="tight")
    plt.close("all")
    image = Image.open(png).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE)
    image.save(IMAGES / f"{name}.png", optimize=True)


def main() -> None:
    runs = pd.read_csv(files("hofdkit.cli") / "example.csv")
    plot = hofdkit.analyze(runs.drop(columns="deflection"), runs["deflection"]).plot
    save(plot.indices(), "example-indices")
    save(plot.main_effects(intervals=True)[0], "example-main-effects")
    _, (left, right) = plt.subplots(1, 2, figsize=(10, 3.7), layout="constrained")
    plot.pair("span", "load", ax=left)
    plot.pair("span", "material", ax=right)
    save(left, "example-pairs")


if __name__ == "__main__":
    main()
