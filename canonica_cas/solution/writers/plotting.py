"""Masters along a line, drawn by matplotlib."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from io import BytesIO
from math import ceil, nan
from pathlib import Path
from typing import Any

from flint import acb, ctx

from canonica_cas.errors import InputError
from canonica_cas.runtime.files import writing_to
from canonica_cas.runtime.options import PathLike
from canonica_cas.solution.points import DOUBLE_BITS, Point, ball, point_text, real_sign

_COLUMNS = 3


def new_figure() -> Any:
    try:
        from matplotlib.figure import Figure
    except ImportError:
        raise InputError("a plot needs matplotlib: install the extra [plot]") from None
    return Figure(layout="constrained")


def draw(
    figure: Any, start: Point, end: Point, curves: Mapping[str, Sequence[dict[int, acb] | None]]
) -> None:
    """A panel for each master, with a colour for each order; imaginary parts are dashed."""
    moving = [x for x in start if start[x] != end[x]]
    label, left, right = f"from {point_text(start)} to {point_text(end)}", 0.0, 1.0
    if len(moving) == 1 and None not in (real_sign(start[moving[0]]), real_sign(end[moving[0]])):
        label = moving[0]
        with ctx.workprec(DOUBLE_BITS):
            left, right = (float(ball(point[label]).real) for point in (start, end))
    columns = min(len(curves), _COLUMNS)
    rows = ceil(len(curves) / columns)
    figure.set_size_inches(4.5 * columns, 3.2 * rows)
    for n, (title, samples) in enumerate(curves.items(), 1):
        axes = figure.add_subplot(rows, columns, n)
        axes.set_title(title)
        axes.set_xlabel(label, parse_math=False)
        xs = [left + (right - left) * m / (len(samples) - 1) for m in range(len(samples))]
        for k in sorted({k for s in samples if s for k, x in s.items() if not x.contains(0)}):
            ys = [complex(s.get(k, 0)) if s is not None else complex(nan, nan) for s in samples]
            [line] = axes.plot(xs, [y.real for y in ys], label=rf"$\epsilon^{{{k}}}$")
            if any(s and k in s and not s[k].imag.contains(0) for s in samples):
                axes.plot(xs, [y.imag for y in ys], "--", color=line.get_color())
        if axes.lines:
            dashed = any(line.get_linestyle() == "--" for line in axes.lines)
            axes.legend(title="dashed: Im" if dashed else None)


def save(figure: Any, path: PathLike) -> None:
    target, image = Path(path), BytesIO()
    kinds = figure.canvas.get_supported_filetypes()
    if (kind := target.suffix[1:].lower()) not in kinds:
        raise InputError(f"{path}: a plot's name must end in one of {', '.join(kinds)}")
    figure.savefig(image, format=kind)
    with writing_to(path):
        target.parent.mkdir(parents=True, exist_ok=True)
        target.write_bytes(image.getvalue())
