"""A fit beside its data, with the residuals below."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from symmal.report.figures import axes, literal


def plot_fit(
    errors: Mapping[str, np.ndarray], curves: Mapping[str, tuple[np.ndarray, np.ndarray]], clock: str, ax: Any = None
) -> Any:
    """The residuals take the lowest part of the room of `ax`."""
    from mpl_toolkits.axes_grid1 import make_axes_locatable

    ax, handles = axes(ax), []
    below = make_axes_locatable(ax).append_axes("bottom", size="35%", pad=0.12, sharex=ax)
    below.axhline(0, color="0.6", linewidth=0.8)
    for name, curve in curves.items():
        t, observed, fitted = (errors[key][errors["column"] == name] for key in ("t", "observed", "fitted"))
        (line,) = ax.plot(*curve)
        style = {"color": line.get_color(), "markersize": 4 if len(t) < 100 else 2, "alpha": 0.7}
        handles.append((line, *ax.plot(t, observed, "o", **style)))
        below.plot(t, observed - fitted, "o", **style)
    ax.legend(handles, map(literal, curves), frameon=False)
    ax.tick_params(labelbottom=False)
    ax.set_ylabel("data and fit")
    below.set(xlabel=literal(f"t = {clock}"), ylabel="data − fit")
    return ax
