"""The look that all figures share, their layout, and saving them so that the bytes repeat."""

import math
import textwrap
import warnings
from collections.abc import Iterable
from pathlib import Path

import matplotlib
import matplotlib.style
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gerber_shiu.study.files import replacing
from gerber_shiu.study.job import log
from gerber_shiu.study.wording import FIT_NAMES

RED, BLUE, INK, GREY = "#d62728", "#1f4e9c", "#111111", "#d9d9d9"
FIT_COLOURS = {"exact": INK, "accurate": BLUE, "feldmann_whitt": "#e08214"}

_STYLE = {
    "font.family": ["STIXGeneral", "DejaVu Sans"],  # the second fills in missing letters
    "mathtext.fontset": "stix",
    "font.size": 9.5,
    "axes.titlesize": 10,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.limits": (-3, 5),
    "axes.formatter.use_mathtext": True,
    "axes.formatter.useoffset": False,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "lines.linewidth": 1.1,
    "legend.frameon": False,
    "pdf.fonttype": 42,
}
# In inches. Fixed, since an automatic layout takes longer than all the drawing.
_PANEL, _LEFT, _RIGHT, _BELOW, _ABOVE, _TITLE_LINE, _LEGEND = (2.75, 1.8), 0.68, 0.14, 0.5, 0.2, 0.16, 0.35
_TITLE_WIDTH = 44


def panels(titles: list[str], columns: int | None = None) -> tuple[Figure, list[Axes]]:
    """A grid with one panel for each title, and room for a legend above."""
    matplotlib.style.use(["default", _STYLE])  # whatever the user's matplotlibrc says
    columns = columns or (len(titles) if len(titles) < 4 else 2 if len(titles) == 4 else 3 if len(titles) < 10 else 4)
    rows = math.ceil(len(titles) / columns)
    wrapped = [_wrapped(title) for title in titles]
    grow = 1.6 if len(titles) == 1 else 1
    width, height = grow * _PANEL[0], grow * _PANEL[1]
    cell = _LEFT + width + _RIGHT, _BELOW + height + _ABOVE + _TITLE_LINE * max(map(len, wrapped))
    figure = Figure(figsize=(columns * cell[0], rows * cell[1] + _LEGEND))
    across, down = figure.get_size_inches()
    axes = []
    for index, lines in enumerate(wrapped):
        left, bottom = index % columns * cell[0] + _LEFT, (rows - 1 - index // columns) * cell[1] + _BELOW
        axes.append(figure.add_axes((left / across, bottom / down, width / across, height / down)))
        axes[-1].set_title("\n".join(lines), parse_math=False, y=1, pad=11)
    return figure, axes


def legend(figure: Figure, handles: Iterable[Artist] | None = None) -> None:
    """One for the figure, with each label once."""
    handles = handles or [handle for axes in figure.axes for handle in axes.get_legend_handles_labels()[0]]
    unique = {str(handle.get_label()): handle for handle in handles}
    if unique:
        columns = min(len(unique), int(figure.get_figwidth() / 1.5))
        figure.legend(unique.values(), unique, loc="upper center", ncols=columns, borderaxespad=0.3, labelspacing=0.2)


def fit_label(fit: str) -> str:
    return "Exact law" if fit == "exact" else f"{FIT_NAMES[fit][0].upper()}{FIT_NAMES[fit][1:]} fit"


def note(axes: Axes, text: str) -> None:
    axes.text(0.5, 0.5, text, transform=axes.transAxes, ha="center", va="center", backgroundcolor="white")


def save(figure: Figure, paths: Iterable[str]) -> None:
    dpi = min(250, 5000 / max(figure.get_size_inches()) + 50)
    for path in paths:
        kind = Path(path).suffix[1:]
        with replacing(path) as file, warnings.catch_warnings(record=True) as caught:
            figure.savefig(file, format=kind, dpi=dpi, metadata={"CreationDate": None} if kind == "pdf" else {})
        if any("Glyph" in str(warning.message) for warning in caught):
            log.warning("%s: the font lacks letters of a name, which show as boxes; give that law a `label`", path)


def _wrapped(title: str) -> list[str]:
    """A long name is cut in the middle, since the end tells the cases apart."""
    title = title if len(title) <= 110 else f"{title[:50]}…{title[-55:]}"
    return textwrap.wrap(title.replace(" = ", "\xa0=\xa0"), _TITLE_WIDTH) or [""]
