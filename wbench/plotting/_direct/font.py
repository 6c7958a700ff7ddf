"""The figures' font.

Matplotlib parses all of DejaVu Sans again for each PDF, which takes as long as drawing the figure.
A cached copy with only the common letters is quick, and the whole font stays as its fallback.
"""

import string
from functools import cache
from hashlib import sha256
from pathlib import Path

import matplotlib as mpl
from fontTools import subset
from matplotlib import font_manager

from wbench.core.files import cache_folder, written_whole

_FAMILY = "DejaVu Sans Latin"
_SIGNS = " \N{NO-BREAK SPACE}\N{MINUS SIGN}\N{EN DASH}\N{MULTIPLICATION SIGN}µ²±"
_COPIES = (
    ("DejaVuSans", 400, string.ascii_letters + string.digits + string.punctuation + _SIGNS),
    ("DejaVuSans-Bold", 700, string.ascii_lowercase),  # for the panels' letters
)


def _write_copy(source: str, letters: str, path: Path) -> None:
    options = subset.Options(layout_features=[], hinting=False, notdef_outline=True, glyph_names=True)
    options.drop_tables += ["FFTM", "GPOS", "GSUB", "GDEF", "MATH", "kern"]
    subsetter = subset.Subsetter(options)
    subsetter.populate(text=letters)
    whole_font = Path(mpl.get_data_path(), "fonts", "ttf", f"{source}.ttf")
    with subset.load_font(str(whole_font), options) as font, written_whole(path) as draft:
        subsetter.subset(font)
        font.save(draft)


@cache
def font_families() -> list[str]:
    for source, weight, letters in _COPIES:
        version = sha256(f"{mpl.__version__}{letters}".encode()).hexdigest()[:8]
        path = cache_folder() / f"{source}-{version}.ttf"
        try:
            if not path.exists():
                _write_copy(source, letters, path)
        except OSError:
            return ["DejaVu Sans"]
        entry = font_manager.FontEntry(fname=str(path), name=_FAMILY, weight=weight, size="scalable")
        font_manager.fontManager.ttflist.append(entry)
    return [_FAMILY, "DejaVu Sans"]
