"""The figures' font.

Matplotlib parses all of DejaVu Sans again for each PDF, which takes as long as drawing the figure.
A cached copy with only the common letters is quick, and the whole font stays as its fallback.
"""

from functools import cache
from pathlib import Path

import matplotlib as mpl
from fontTools import subset
from matplotlib import font_manager

from wbench.core.files import cache_folder, written_whole

_LETTERS = [*range(0x20, 0x180), *range(0x2010, 0x2030), 0x2212]
_FAMILY = "DejaVu Sans Latin"


def _write_copy(source: str, path: Path) -> None:
    options = subset.Options(layout_features=[], hinting=True, notdef_outline=True, legacy_kern=True)
    options.drop_tables += ["FFTM", "GPOS", "GSUB", "GDEF", "MATH"]
    subsetter = subset.Subsetter(options)
    subsetter.populate(unicodes=_LETTERS)
    whole_font = Path(mpl.get_data_path(), "fonts", "ttf", f"{source}.ttf")
    with subset.load_font(str(whole_font), options) as font, written_whole(path) as draft:
        subsetter.subset(font)
        font.save(draft)


@cache
def font_families() -> list[str]:
    for source, weight in (("DejaVuSans", 400), ("DejaVuSans-Bold", 700)):
        path = cache_folder() / f"latin-{weight}-{mpl.__version__}.ttf"
        try:
            if not path.exists():
                _write_copy(source, path)
        except OSError:
            return ["DejaVu Sans"]
        entry = font_manager.FontEntry(fname=str(path), name=_FAMILY, weight=weight, size="scalable")
        font_manager.fontManager.ttflist.append(entry)
    return [_FAMILY, "DejaVu Sans"]
