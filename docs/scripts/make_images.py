"""Draw the pictures of the worked studies and of docs/plots.md, into docs/images.

python docs/scripts/make_images.py
"""

import re
from contextlib import chdir
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import matplotlib.pyplot as plt
from PIL import Image

DOCS = Path(__file__).resolve().parents[1]
EXAMPLE = re.compile(r"^```python\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def save(name: str) -> None:
    """Write the open figure as a PNG of 256 colours, which keeps the repository small."""
    plt.savefig(png := BytesIO(), dpi=120, bbox_inches="tight")
    plt.close("all")
    image = Image.open(png).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE)
    image.save(DOCS / "images" / f"{name}.png", optimize=True)


def run_study(page: Path) -> dict[str, Any]:
    """Run a page's own examples, so that its picture is the one that they draw."""
    names: dict[str, Any] = {}
    with TemporaryDirectory() as folder, chdir(folder):
        exec("\n".join(EXAMPLE.findall(page.read_text(encoding="utf-8"))), names)
    save(page.stem)
    return names


def main() -> None:
    studies = {page.stem: run_study(page) for page in sorted(DOCS.glob("study-*.md"))}
    plot = studies["study-runs"]["fit"].plot
    plot.main_effects(intervals=True)
    save("example-main-effects")
    _, (left, right) = plt.subplots(1, 2, figsize=(10, 3.7), layout="constrained")
    plot.pair("span", "load", ax=left)
    plot.pair("span", "material", ax=right)
    save("example-pairs")


if __name__ == "__main__":
    main()
