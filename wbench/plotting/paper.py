"""Saving a figure for a journal, with no browser."""

import copy
import os
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import Any

import holoviews as hv
import matplotlib as mpl
import numpy as np
from matplotlib import font_manager
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import QuadMesh
from matplotlib.figure import Figure
from matplotlib.image import BboxImage
from matplotlib.text import Text
from PIL import Image

from wbench.core.errors import InputError, positive, unknown
from wbench.core.files import write_text, written_whole
from wbench.plotting import elements as el
from wbench.plotting._direct.font import font_families
from wbench.plotting.layout import FULL_WIDTH, MM, MOST_HEIGHT, lay_out
from wbench.plotting.numbers import numbers_of, numbers_path
from wbench.plotting.page import LARGEST
from wbench.plotting.rendered import within_sizes
from wbench.plotting.stored_figures import store_figure

FORMATS = ("pdf", "svg", "png", "tiff")
_JOURNAL_FONTS = ("Arial", "Helvetica", "Liberation Sans", "DejaVu Sans")
_STYLE: Any = {
    **dict.fromkeys(("font.size", "axes.titlesize"), 7),
    **dict.fromkeys(("axes.labelsize", "legend.fontsize", "xtick.labelsize", "ytick.labelsize"), 6),
    **dict.fromkeys(("axes.linewidth", "xtick.major.width", "ytick.major.width"), 0.5),
    **dict.fromkeys(("xtick.major.size", "ytick.major.size", "xtick.major.pad", "ytick.major.pad"), 2),
    **dict.fromkeys(("figure.constrained_layout.use", "figure.autolayout"), False),
    "pdf.compression": 1,
    "pdf.fonttype": 42,  # text stays editable, and journals refuse Type 3 fonts
    "ps.fonttype": 42,  # or Matplotlib 3.11 embeds a PDF's font again for signs such as the minus
    "text.hinting": "no_hinting",  # or the layout would hold only at the resolution that measured it
    "svg.fonttype": "none",
    "axes.formatter.useoffset": False,
    "axes.titley": 1.0,
    "savefig.bbox": "standard",
}
_OPTIONS: dict[str, dict[str, Any]] = {
    "pdf": {"metadata": {"CreationDate": None}},
    "svg": {"metadata": {"Date": None}},
    "png": {"pil_kwargs": {"compress_level": 3}},
    "tiff": {"pil_kwargs": {"compression": "tiff_lzw"}},
}


def checked_options(width: float, dpi: float, font: str | None) -> list[str]:
    """The font families to use, once it is clear that a figure can be made with these options."""
    if not 40 <= positive("width", width) <= 400:
        raise InputError(f"width is in mm, from 40 to 400; got {width:g}. Journals take 89 or 183.")
    if not 50 <= positive("dpi", dpi) <= 1200:
        raise InputError(f"dpi must be from 50 to 1200, got {dpi:g}.")
    installed = {entry.name.lower(): entry.name for entry in font_manager.fontManager.ttflist}
    if font is not None and font.lower() not in installed:
        raise InputError(unknown("font", font, sorted(installed.values())))
    chosen = next(name.lower() for name in ([font] if font else _JOURNAL_FONTS) if name.lower() in installed)
    return list(dict.fromkeys([installed[chosen], "DejaVu Sans"]))


def format_of(name: str) -> str:
    kind = name.lower().lstrip(".")
    if kind == "tif":
        return "tiff"
    if kind not in FORMATS:
        raise InputError(unknown("format", name, FORMATS))
    return kind


def _style(figure: Any, fonts: Sequence[str]) -> Any:
    style = _STYLE | {"font.family": fonts}
    if not isinstance(figure, Figure):  # whose ticks rely on Matplotlib's formulas
        style["text.parse_math"] = False  # a $ in a name is no formula
    return style


def _resized(figure: Figure, width: float, fonts: Sequence[str]) -> Figure:
    """A copy of a Matplotlib figure, laid out again."""
    page = copy.deepcopy(figure)
    if page.canvas.manager:  # a copy of one of pyplot's figures joins them
        import_module("matplotlib.pyplot").close(page)
    across, down = figure.get_size_inches()
    page.set_size_inches(width * MM, min(width * down / across, MOST_HEIGHT - 0.1) * MM)
    within_sizes(page)
    for text in page.findobj(Text):
        text.set_fontfamily(fonts)
    for axes in page.axes:  # for ticks that are made later
        axes.tick_params(labelsize=LARGEST - 1, labelfontfamily=fonts[0])
    if page.get_layout_engine() is None:
        page.set_layout_engine("tight")
    return page


def _check_type(figure: Any) -> None:
    if not isinstance(figure, Figure | hv.core.Dimensioned):
        raise InputError(
            f"A figure is a HoloViews object or a Matplotlib Figure, got {type(figure).__name__}."
        )


def _write(page: Figure, path: Path, dpi: float) -> None:
    kind = format_of(path.suffix)
    with written_whole(path) as draft:
        page.savefig(draft, format=kind, dpi=dpi, **copy.deepcopy(_OPTIONS[kind]))


def save_for_print(
    figure: Any, paths: Sequence[Path], width: float, dpi: float, font: str | None, mark: str = ""
) -> None:
    """In each path's format, with its numbers as CSV beside the first."""
    _check_type(figure)
    fonts = checked_options(width, dpi, font)
    table = numbers_path(paths[0])
    numbers = numbers_of(figure)
    with mpl.rc_context(_style(figure, fonts)):
        page = _resized(figure, width, fonts) if isinstance(figure, Figure) else lay_out(figure, width, mark)
        for path in paths:
            _write(page, path, dpi)
    write_text(table, numbers)


def save_figure(
    figure: Any,
    path: str | os.PathLike[str],
    *,
    width: float = FULL_WIDTH,
    dpi: float = 300,
    font: str | None = None,
) -> Path:
    """Save a figure laid out for a journal: at most 170 mm high, with editable text of 5 to 7 pt and panel letters.

    Its numbers go beside it, as a CSV file of the same name. Both replace any earlier figure's.
    Any other NAME.csv is kept, and the numbers then go to NAME.figure.csv.

    Parameters
    ----------
    figure : a HoloViews object, or a Matplotlib Figure.
    path : ending in .pdf, .svg, .png or .tiff.
    width : in mm. One column is 89, and two are 183.
    dpi : of PNG and TIFF files, and of heat maps within the others.
    font : an installed font's name. By default Arial or Helvetica, or else the nearest there is.

    Returns
    -------
    The picture's path.

    Examples
    --------
    >>> wb.save_figure(wb.plot_traces(eeg.sel(time=slice(40, 50))), "traces.pdf", width=89).name
    'traces.pdf'
    """
    target = Path(path).expanduser()
    format_of(target.suffix)
    save_for_print(figure, [target], width, dpi, font)
    return target


def _with_palette(picture: Image.Image) -> Image.Image:
    """In 256 colours, which take a third of the time and the room. Lines and text need no more."""
    picture = picture.quantize(method=Image.Quantize.FASTOCTREE)
    # Each colour is a mean that is rounded down, which would leave the paper a little grey.
    picture.putpalette([255 if level == 254 else level for level in picture.getpalette() or []])
    return picture


def _write_light_png(page: Figure, path: Path, dpi: float) -> None:
    """Opaque, and in full colour only if the page may have a colour scale."""
    page.set_dpi(dpi)
    canvas = FigureCanvasAgg(page)
    canvas.draw()
    picture = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    if not page.axes and not page.findobj(lambda artist: isinstance(artist, BboxImage | QuadMesh)):
        picture = _with_palette(picture)
    with written_whole(path) as draft:
        picture.save(draft, "png", dpi=(dpi, dpi), compress_level=1)


def save(figure: Any, stem: Path, mark: str = "") -> None:
    """A run's figure: as PNG and PDF at full width, and in a form that `wbench export` can lay out again."""
    _check_type(figure)
    png, pdf, stored = (stem.with_name(f"{stem.name}.{ending}") for ending in ("png", "pdf", "npz"))
    if isinstance(figure, Figure):
        with mpl.rc_context({"pdf.fonttype": 42}):
            stamp = figure.text(0.995, 0.995, mark, ha="right", va="top", color=el.RED)
            _write(figure, png, dpi=150)
            _write(figure, pdf, dpi=300)
            stamp.remove()
    else:
        with mpl.rc_context(_style(figure, font_families())):
            page = lay_out(figure, FULL_WIDTH, mark)
            _write_light_png(page, png, dpi=150)
            _write(page, pdf, dpi=300)
    store_figure(figure, stored)
