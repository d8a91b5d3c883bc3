"""The plots of a result."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .._core.extras import optional

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LARGEST_LEGEND = 10


def _new_axes() -> Any:
    return optional("matplotlib.pyplot", "a plot").subplots(layout="constrained")[1]


def convergence(history: dict[str, NDArray[Any]], ax: "Axes | None") -> "Axes":
    ax = ax or _new_axes()
    iterations = history["nit"]
    lines = []
    for name in ("optimality", "feasibility"):
        if history[name].any():  # a logarithmic axis has no zero: it is drawn at the rounding level
            lines += ax.semilogy(iterations, np.maximum(history[name], np.finfo(float).eps), ".-", label=name)
    ax.set(xlabel="major iteration", ylabel="measure of convergence")
    ax.locator_params("x", integer=True)
    ax.grid(alpha=0.3)
    right = ax.twinx()
    lines += right.plot(iterations, history["fun"], "--", color="0.35", label="objective")
    right.set_ylabel("objective")
    right.legend(handles=lines, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False)
    return ax


def structure(jacobian: Any, sizes: list[int], ax: "Axes | None") -> "Axes":
    ax = ax or _new_axes()
    rows, columns = jacobian.shape
    marker = float(np.clip(220 / max(rows, columns), 0.8, 12))
    first = 0
    for position, size in enumerate(sizes):
        block = jacobian[first : first + size].tocoo()
        style = {"markersize": marker, "markeredgewidth": 0, "rasterized": True}
        ax.plot(block.col, first + block.row, "s", label=f"constraints[{position}]", **style)
        first += size
    ax.set(xlim=(-0.5, columns - 0.5), ylim=(max(rows, 1) - 0.5, -0.5), xlabel="variable", ylabel="row")
    ax.set_title(f"{rows} by {columns}, {jacobian.nnz} entries")
    ax.locator_params(integer=True)
    if 1 < len(sizes) <= _LARGEST_LEGEND:
        ax.legend(markerscale=6 / marker, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return ax
