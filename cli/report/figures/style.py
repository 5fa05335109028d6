"""The look that all figures share, and their conversion to SVG and PDF."""

import io
import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from ....common.messages import warn
from ....common.storage.folder import replacing
from ...terminal import printable

# Okabe and Ito's colours, which stay apart under every common kind of colour blindness.
POSITIVE, NEGATIVE = "#0072b2", "#d55e00"
SERIES = (POSITIVE, "#e69f00", "#009e73", "#cc79a7", "#56b4e9", NEGATIVE)
INK, MUTED, FAINT = "#1f2933", "#66727f", "#c9d1d9"
SIGNED = LinearSegmentedColormap.from_list("signed", [NEGATIVE, "#f7f7f7", POSITIVE])

WIDTH = 730.0  # lengths are in points
POINTS_PER_INCH = 72
FONT_SIZE = 8.5
LONGEST_NAME = 24

SETTINGS: dict[Any, Any] = {
    "font.family": "DejaVu Sans",
    "font.size": FONT_SIZE,
    "text.parse_math": False,  # a gene may be called $x$
    "text.color": INK,
    "axes.labelcolor": INK,
    "axes.edgecolor": MUTED,
    "axes.linewidth": 0.6,
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "xtick.color": MUTED,
    "ytick.color": MUTED,
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
    "grid.color": "#e8ecf0",
    "legend.frameon": False,
    "lines.linewidth": 1.5,
    "lines.markersize": 3.5,
    "figure.constrained_layout.wspace": 0.06,
    "svg.fonttype": "none",  # names stay text, for searching and for editing
    "svg.hashsalt": "grnfit",
    "pdf.fonttype": 42,
}
MISSING_GLYPH = "Glyph .* missing from|Matplotlib currently does not support"


@contextmanager
def figure_style() -> Iterator[None]:
    """Our settings, whatever the user's matplotlibrc says."""
    with matplotlib.style.context(["default", SETTINGS]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", MISSING_GLYPH)  # a browser finds another font
        yield


def new_figure(height: float, layout: Any = "constrained") -> Figure:
    size = WIDTH / POINTS_PER_INCH, height / POINTS_PER_INCH
    return Figure(size, dpi=POINTS_PER_INCH, layout=layout)


def sign_colours(values: Iterable[float]) -> list[str]:
    return [POSITIVE if value >= 0 else NEGATIVE for value in values]


def short_name(name: str) -> str:
    """A name as figures show it. Both ends stay, as either may tell two probes apart."""
    text, half = printable(name), LONGEST_NAME // 2
    return text if len(text) <= LONGEST_NAME else f"{text[:half]}…{text[1 - half :]}"


def number(value: float) -> str:
    text = f"{value:,.0f}" if 1000 <= abs(value) < 1e9 else f"{value:.3g}"
    return re.sub("^-", "\N{MINUS SIGN}", text)


def count_ticks(axis: Any) -> None:
    axis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10], integer=True, min_n_ticks=1))
    axis.set_major_formatter(FuncFormatter(lambda value, _: number(value)))


def name_rows(axes: Axes, names: Iterable[str]) -> None:
    """Label the rows 0, 1, ... from the top down."""
    labels = [short_name(name) for name in names]
    axes.set_yticks(range(len(labels)), labels)
    axes.set_ylim(len(labels) - 0.5, -0.5)
    axes.tick_params(axis="y", length=0)
    axes.spines["left"].set_visible(False)


def inline_svg(figure: Figure, name: str) -> str:
    """SVG to stand among others in one page, so without a prologue or clashing ids."""
    text, metadata = io.StringIO(), dict.fromkeys(("Creator", "Date", "Format", "Type"))
    with matplotlib.rc_context({"svg.hashsalt": name}):
        figure.savefig(text, format="svg", metadata=metadata)
    body = text.getvalue().partition("<svg")[2].partition(">")[2]
    width, height = figure.get_size_inches() * POINTS_PER_INCH
    return f'<svg viewBox="0 0 {width:g} {height:g}">' + re.sub('<g id="[^"]*"', "<g", body)


def save_figure(figure: Figure, stem: Path) -> None:
    """Write SVG and PDF, without dates so that the same run gives the same bytes."""
    with replacing(stem.with_suffix(".svg")) as draft:
        figure.savefig(draft, format="svg", metadata={"Date": None})
    with warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", MISSING_GLYPH)
        with replacing(stem.with_suffix(".pdf")) as draft:
            figure.savefig(draft, format="pdf", metadata={"CreationDate": None})
    if any(re.match(MISSING_GLYPH, str(each.message)) for each in caught):
        warn("The font of the PDF figures lacks some letters of the names; the SVG ones have them.")
