"""The look that all figures share, and saving them."""

import io
import math
import textwrap
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import chain, cycle
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.textpath import text_to_path

from dispsim.support.files import replacing
from dispsim.support.notices import log
from dispsim.support.printable import printable

PAGE_WIDTH = 7.2  # inches: a journal's two columns
INK, FAINT = "#222222", "#e4e4e4"

_SETTINGS: dict[Any, Any] = {
    "text.parse_math": False,  # a $ in a user's label is a dollar sign
    "font.size": 8,
    "axes.titlesize": 8,
    "figure.labelsize": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.grid.axis": "y",
    "axes.axisbelow": True,
    "grid.color": "#eeeeee",
    "lines.linewidth": 1.2,
    "lines.markersize": 4,
    "lines.markeredgewidth": 0.9,
    "legend.frameon": False,
    "legend.handlelength": 3,
    "savefig.dpi": 200,
    "pdf.fonttype": 42,
    "svg.hashsalt": "dispsim",
}
_NOMINAL: dict[str, Any] = {"color": "#555555", "linewidth": 0.8, "linestyle": (0, (6, 3)), "zorder": 1.5}
_UNDATED: dict[str, Any] = {"png": {}, "pdf": {"CreationDate": None}, "svg": {"Date": None}}


@dataclass(frozen=True)
class Style:
    colour: str
    marker: str
    dashes: tuple[float, ...]
    filled: bool

    def line(self, joined: bool = True) -> dict[str, Any]:
        return {
            "color": self.colour,
            "clip_on": False,  # a marker at zero stays whole
            "marker": self.marker,
            "markerfacecolor": self.colour if self.filled else "white",
            "linestyle": ((0, self.dashes) if self.dashes else "-") if joined else "none",
        }


Styles = Mapping[str, Style]

# The first four colours are Okabe and Ito's. The rest were searched for so that no two of the sixteen are closer than
# two of those four, with normal vision or with any dichromacy. In grey, each has a marker of its own.
_LOOKS = {
    "LEN89": Style("#0072B2", "o", (), filled=False),
    "BP91": Style("#E69F00", "s", (4, 1.5), filled=False),
    "BM86": Style("#009E73", "^", (1, 1.2), filled=False),
    "LN97": Style("#D55E00", "D", (), filled=True),
    "DAN59": Style("#885577", "v", (5, 1.5, 1, 1.5), filled=True),
    "ZAHN75": Style("#2244BB", "P", (2.5, 1.5), filled=False),
    "JP92": Style("#AA88BB", "<", (7, 2), filled=True),
    "DONG93": Style("#8899FF", "X", (3, 1, 1, 1, 1, 1), filled=False),
    "YHW01": Style("#BBBB99", ">", (1, 2.5), filled=True),
    "JBM": Style("#44CCEE", "*", (), filled=True),
    "RBM": Style("#880000", "s", (), filled=True),
    "RBMC": Style("#221199", "o", (5, 1.5, 1, 1.5), filled=True),
}
# Methods for dispersion effects never share a figure with those, so they can share their looks.
_SHARED = {"JBMD": "JBM", "RBMD": "RBM", "BM86b": "LEN89", "BH97": "BP91", "BN01": "BM86", "ML01": "LN97"}
# For plugins, and for a method that is listed twice. The first is the farthest from the others.
_SPARE = (
    Style("#000000", "x", (2.5, 1.5), filled=True),
    Style("#550044", "v", (7, 2, 1, 1, 1, 2), filled=False),
    Style("#AA4433", "^", (7, 3), filled=True),
    Style("#663366", "D", (1, 2.5), filled=False),
)


def method_styles(kinds: Mapping[str, str]) -> Styles:
    """Return a look for each label, given the name of its method. No two labels get the same one.

    A built-in method looks the same in every study. The others take the spare looks, then those of absent methods,
    and when all sixteen are taken, a number for a marker.
    """
    styles: dict[str, Style] = {}
    for label, kind in sorted(kinds.items(), key=lambda each: each[0] != each[1]):
        if (look := _LOOKS.get(_SHARED.get(kind, kind))) and look not in styles.values():
            styles[label] = look
    looks = [*_SPARE, *_LOOKS.values()]
    numbered = (replace(look, marker=f"${number}$", filled=True) for number, look in enumerate(cycle(looks), start=1))
    spares = chain([look for look in looks if look not in styles.values()], numbered)
    return {label: styles.get(label) or next(spares) for label in kinds}


@contextmanager
def journal_style(*, embeds_fonts: bool = True) -> Iterator[None]:
    """Draw and save inside this. It sets aside the user's own matplotlib settings."""
    with mpl.rc_context(), warnings.catch_warnings(record=True) as caught:
        mpl.rcdefaults()
        mpl.rcParams.update(_SETTINGS)
        yield
    texts = {str(each.message) for each in caught if embeds_fonts or "Glyph" not in str(each.message)}
    for text in {"the figures' font lacks some characters of your names" if "Glyph" in t else t for t in texts}:
        log.warning(text)


def panel_grid(panels: int, columns: int = 3, height: float = 1.9, share: bool = True) -> tuple[Figure, list[Axes]]:
    """Panels in rows. If they share axes, only the outer ones are labelled."""
    columns = 2 if panels == 4 and columns == 3 else min(columns, panels)
    rows = math.ceil(panels / columns)
    alone = panels == 1 and height >= 1.9
    size = (5.0, 3.4) if alone else (PAGE_WIDTH, rows * (height if columns != 2 else 1.25 * height) + 0.7)
    figure = Figure(figsize=size, layout="constrained")
    axes = list(figure.subplots(rows, columns, sharex=share, sharey=share, squeeze=False).ravel())
    for spare in range(panels, len(axes)):
        axes[spare].remove()
        axes[spare - columns].tick_params(labelbottom=True)
    return figure, axes[:panels]


def set_title(axes: Axes, *lines: str, share: float = 1) -> None:
    """Wrapped to that share of the panel's column; the figure grows to make room for a long one."""
    figure, spec = axes.get_figure(root=True), axes.get_subplotspec()
    assert figure and spec
    room = 72 * share * ((figure.get_figwidth() - 0.8) / spec.get_gridspec().ncols - 0.15)  # points
    for width in range(int(room / 4), 5, -2):
        parts = [part for line in lines for part in textwrap.wrap(line, width, max_lines=3, placeholder=" …")]
        if all(text_to_path.get_text_width_height_descent(part, FontProperties(), False)[0] <= room for part in parts):
            break
    axes.set_title("\n".join(parts), loc="left")
    if spec.is_first_col():
        figure.set_figheight(figure.get_figheight() + 0.14 * max(len(parts) - 1, 0))


def shortened(text: str, most: int) -> str:
    return text if len(text) <= most else f"{text[: most // 2]}…{text[-(most // 2 - 1) :]}"


def method_keys(styles: Styles, joined: bool = True) -> dict[str, Artist]:
    return {label: Line2D([], [], **style.line(joined)) for label, style in styles.items()}


def nominal_line(axes: Axes, level: float) -> Artist:
    axes.axhline(level, **_NOMINAL)
    return Line2D([], [], **_NOMINAL)


def add_legend(figure: Figure, keys: Sequence[tuple[str, Artist]] | Mapping[str, Artist]) -> None:
    """Above the panels, where it can hide nothing."""
    pairs = list(keys.items() if isinstance(keys, Mapping) else keys)
    labels = [shortened(label, 36) for label, _ in pairs]
    for rows in range(1, len(pairs) + 1):
        handles, blanks = [key for _, key in pairs], [" "] * len(pairs)
        legend = figure.legend(handles, blanks, loc="outside upper center", ncols=math.ceil(len(pairs) / rows))
        for text, label in zip(legend.get_texts(), labels, strict=True):
            text.set_text(label)  # set late, as matplotlib drops a label that starts with an underscore
        if legend.get_window_extent().width < 0.98 * figure.bbox.width or rows == len(pairs):
            break
        legend.remove()
    figure.set_figheight(figure.get_figheight() + 0.17 * (rows - 1))


def rendered(figure: Figure, image_format: str) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=image_format, metadata=_UNDATED[image_format])
    content = buffer.getvalue()
    return printable(content.decode()).encode() if image_format == "svg" else content


def save(figure: Figure, path: Path) -> bytes:
    content = rendered(figure, path.suffix[1:])
    with replacing(path) as file:
        file.write(content)
    return content
