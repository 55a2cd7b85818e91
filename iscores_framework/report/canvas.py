"""What all plots share: axes, colours, and names drawn as plain text."""

import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from iscores_framework.errors import InputError
from iscores_framework.report.terminal import printable

# Okabe and Ito's blue and vermilion, which colour-blind eyes tell apart. Nothing else uses them.
OBSERVED, IMPUTED = "#0072b2", "#d55e00"
INK, MUTED, ACCENT = "#222222", "#8c8c8c", "#54278f"

Target = Axes | Figure | None
"""Where to draw: on these axes, on this empty figure, or on a new pyplot figure."""

_NAME_WIDTH = 22
_LETTER_INCHES = 0.075


def axes_for(target: Target, width: float, height: float) -> Axes:
    """The caller's axes as they are, or new ones on a figure of this size in inches."""
    if isinstance(target, Axes):
        return target
    if target is None:
        from matplotlib import pyplot

        target = pyplot.figure()
    if not isinstance(target, Figure):
        raise InputError(
            f"ax must be one matplotlib Axes, or None; got {type(target).__name__}. Pass the "
            "other arguments by name."
        )
    target.set_size_inches(width, height)
    target.set_layout_engine("constrained")
    ax = target.add_subplot()
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def plain(name: object, width: int = _NAME_WIDTH, lines: int = 1) -> str:
    """A name that fits and is never mathtext. A long one loses its middle: ends tell more."""
    text = printable(str(name)).encode(errors="replace").decode()
    if len(text) > (room := width * lines):
        text = f"{text[: room // 2]}…{text[-((room - 1) // 2) :]}"
    parts = textwrap.wrap(text, width)
    if len(parts) > lines:
        parts = [text[start : start + width] for start in range(0, len(text), width)]
    return "\n".join(parts).replace("$", r"\$")


def room_for(names: Iterable[object]) -> float:
    """The inches that the longest of these names takes as a tick label."""
    return _LETTER_INCHES * min(max(len(str(name)) for name in names), _NAME_WIDTH)


def name_rows(ax: Axes, names: Sequence[object]) -> None:
    """Label the heights 0, 1, ... from the top down."""
    labels = [plain(name, lines=2) for name in names]
    ax.set_yticks(range(len(names)), labels, fontsize=9, linespacing=0.95)
    ax.set_ylim(len(names) - 0.5, -0.5)


def slant_for(names: Sequence[object]) -> dict[str, Any]:
    """The text properties that keep these names apart along the x axis."""
    fits = len(names) * (room_for(names) + 0.05) < 3.6
    return {} if fits else {"rotation": 45, "ha": "right", "rotation_mode": "anchor"}


def draw_grid(
    ax: Axes, values: np.ndarray, rows: Sequence[object], columns: Sequence[object], **colours: Any
) -> None:
    """One coloured cell for each value, with a dash where it is NaN."""
    edges = (np.arange(len(names) + 1) - 0.5 for names in (columns, rows))
    ax.pcolormesh(*edges, np.ma.masked_invalid(values), edgecolor="white", lw=1, **colours)
    for y, x in np.argwhere(np.isnan(values)):
        ax.text(x, y, "\N{EN DASH}", ha="center", va="center")
    name_rows(ax, rows)
    ax.set_xticks(range(len(columns)), map(plain, columns), fontsize=9, **slant_for(columns))
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)


def legend_above(ax: Axes, handles: Sequence[Any] | None = None) -> None:
    """A legend in one line between the axes and their title, where it hides nothing."""
    ax.legend(
        handles=handles,
        loc="lower right",
        bbox_to_anchor=(1, 1),
        ncols=4,
        frameon=False,
        fontsize=9,
        borderaxespad=0.2,
        columnspacing=1,
        handlelength=1.2,
        handletextpad=0.4,
    )


def set_title(ax: Axes, title: str) -> None:
    ax.set_title(title, fontsize=11, pad=24 if ax.get_legend() else 6)


def footnote(ax: Axes, sentences: Iterable[str]) -> None:
    """Small print under the axis label: how to read the plot, and what it leaves out."""
    if text := "\n".join(textwrap.fill(sentence, 52) for sentence in sentences):
        ax.annotate(
            text,
            (0.5, 0),
            xycoords=("axes fraction", ax.xaxis.label),
            xytext=(0, -5),
            textcoords="offset points",
            ha="center",
            va="top",
            fontsize=8.5,
            alpha=0.8,
        )
