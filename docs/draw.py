"""Draw the pictures of the README and the tutorial anew, from the code on those pages: python docs/draw.py"""

import contextlib
import doctest
import re
import tempfile
from pathlib import Path

import matplotlib
from PIL import Image

DOCS = Path(__file__).resolve().parent


def code_of(page: Path, language: str) -> str:
    return "\n".join(re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.DOTALL))


if __name__ == "__main__":
    matplotlib.use("agg")
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        exec(code_of(DOCS.parent / "README.md", "python"), {})
        exec(doctest.script_from_examples(code_of(DOCS / "tutorial.md", "pycon")), {})
        for picture in Path().glob("*.png"):
            small = Image.open(picture).convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE)
            small.save(DOCS / "images" / picture.name, optimize=True)
