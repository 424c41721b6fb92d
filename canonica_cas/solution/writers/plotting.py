"""Masters along a line, drawn by matplotlib."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from io import BytesIO
from math import ceil, isnan, nan
from pathlib import Path
from typing import Any

from flint import ctx

from canonica_cas.errors import InputError
from canonica_cas.runtime.files import writing_to
from canonica_cas.runtime.options import PathLike
from canonica_cas.solution.numeric.evaluation import Laurent
from canonica_cas.solution.points import DOUBLE_BITS, Point, ball, point_text, real_sign

Curve = Sequence[Laurent | None]
"""One master at evenly spaced points, with None where it has no value."""

_COLUMNS = 3
_FONT_SIZE = 14
# Okabe and Ito's colours, which the colour-blind can tell apart too.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_OUTLIERS = 0.06
"""The share of a curve's samples, at either extreme, that may leave the panel near a pole."""


def new_figure() -> Any:
    try:
        from matplotlib.figure import Figure
    except ImportError:
        raise InputError("a plot needs matplotlib: install the extra [plot]") from None
    return Figure(layout="constrained")


def require_image_name(figure: Any, path: PathLike) -> None:
    kinds = figure.canvas.get_supported_filetypes()
    if Path(path).suffix[1:].lower() not in kinds:
        raise InputError(f"{path}: a plot's name must end in one of {', '.join(kinds)}")


def draw(figure: Any, start: Point, end: Point, curves: Mapping[str, Curve]) -> None:
    """A panel for each master. An order has one colour in all, and imaginary parts are dashed."""
    label, left, right = _abscissa(start, end)
    orders = {title: _orders(curve) for title, curve in curves.items()}
    every = sorted({k for some in orders.values() for k in some})
    colours = {k: _COLOURS[n % len(_COLOURS)] for n, k in enumerate(every)}
    columns = 2 if len(curves) == 4 else min(len(curves), _COLUMNS)
    rows = ceil(len(curves) / columns)
    figure.set_size_inches(max(6.4, 4.8 * columns), 3.6 * rows + 0.8)
    for n, (title, curve) in enumerate(curves.items(), 1):
        axes = figure.add_subplot(rows, columns, n)
        xs = [left + (right - left) * m / (len(curve) - 1) for m in range(len(curve))]
        for k in orders[title]:
            ys = [complex(nan, nan) if s is None else complex(s.get(k, 0)) for s in curve]
            axes.plot(xs, [y.real for y in ys], color=colours[k], linewidth=2.2)
            if any(s and k in s and not s[k].imag.contains(0) for s in curve):
                axes.plot(xs, [y.imag for y in ys], "--", color=colours[k], linewidth=2.2)
        axes.set_title(title, fontsize=_FONT_SIZE + 2, parse_math=False)
        axes.set_xlabel(label, fontsize=_FONT_SIZE, parse_math=False)
        axes.tick_params(labelsize=_FONT_SIZE - 2)
        axes.grid(alpha=0.3)
        axes.margins(x=0)
        _crop_poles(axes)
    _legend(figure, colours)


def save(figure: Any, path: PathLike) -> None:
    target, image = Path(path), BytesIO()
    figure.savefig(image, format=target.suffix[1:].lower(), dpi=150)
    with writing_to(path):
        target.parent.mkdir(parents=True, exist_ok=True)
        target.write_bytes(image.getvalue())


def _abscissa(start: Point, end: Point) -> tuple[str, float, float]:
    """The one real variable that moves, or else the line's own parameter."""
    moving = [x for x in start if start[x] != end[x]]
    if len(moving) != 1 or None in (real_sign(start[moving[0]]), real_sign(end[moving[0]])):
        return f"from {point_text(start)} to {point_text(end)}", 0.0, 1.0
    fixed = point_text({x: value for x, value in start.items() if x not in moving})
    with ctx.workprec(DOUBLE_BITS):
        left, right = (float(ball(point[moving[0]]).real) for point in (start, end))
    return moving[0] + f"   ({fixed})" * bool(fixed), left, right


def _orders(curve: Curve) -> list[int]:
    return sorted({k for sample in curve if sample for k, x in sample.items() if not x.contains(0)})


def _crop_poles(axes: Any) -> None:
    """Leave out the few samples that would flatten all the others."""
    lines = [sorted(y for y in line.get_ydata() if not isnan(y)) for line in axes.lines]
    if not lines:
        return
    low = min(ys[int(len(ys) * _OUTLIERS)] for ys in lines)
    high = max(ys[-1 - int(len(ys) * _OUTLIERS)] for ys in lines)
    bottom, top = axes.get_ylim()
    if (span := high - low) > 0 and top - bottom > 2 * span:
        axes.set_ylim(max(bottom, low - span / 4), min(top, high + span / 4))


def _legend(figure: Any, colours: Mapping[int, str]) -> None:
    """One for all panels, below them, where it covers no curve."""
    from matplotlib.lines import Line2D

    styles: dict[str, Any] = {
        rf"$\epsilon^{{{k}}}$": (colour, "-") for k, colour in colours.items()
    }
    if any(line.get_linestyle() == "--" for axes in figure.axes for line in axes.lines):
        styles |= {"Re": ("gray", "-"), "Im": ("gray", "--")}
    handles = [Line2D([], [], color=c, linestyle=s, linewidth=2.2) for c, s in styles.values()]
    if handles:
        columns = min(len(handles), int(figure.get_figwidth() / 1.05))
        layout = {"ncols": columns, "frameon": False, "columnspacing": 1, "handlelength": 1.6}
        figure.legend(handles, styles, loc="outside lower center", fontsize=_FONT_SIZE, **layout)
