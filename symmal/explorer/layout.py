"""Boxes that fill the width of the page, and wrap when it is narrow."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import panel as pn

CARD = {"background": "white", "border": "1px solid #e1e6ec", "border-radius": "8px", "padding": "12px 16px"}
# Beside the results, a long list of sliders scrolls by itself, so that the plots stay in view.
_IN_VIEW = """@container (min-width: 1054px) {
    :host { position: sticky !important; top: 14px; max-height: calc(100vh - 28px); overflow-y: auto; }
}"""


def row(*parts: Any, **options: Any) -> pn.Row:
    return pn.Row(*parts, sizing_mode="stretch_width", **options)


def column(*parts: Any, margin: Any = 0, **styles: str) -> pn.Column:
    return pn.Column(*parts, sizing_mode="stretch_width", margin=margin, styles={"min-width": "0", **styles})


def card(*parts: Any, **styles: str) -> pn.Column:
    return column(*parts, margin=(0, 0, 12, 0), **CARD, **styles)


def wrapping(*parts: Any, **styles: str) -> pn.FlexBox:
    return pn.FlexBox(*parts, gap="0 14px", sizing_mode="stretch_width", align_items="flex-start", styles=styles)


def button(label: str, action: Callable[[], None], margin: Any = (0, 0, 0, 8)) -> pn.widgets.Button:
    return pn.widgets.Button(label=label, on_click=lambda _: action(), margin=margin)


def sheet(inputs: list[Any], results: list[Any]) -> pn.FlexBox:
    """The whole page: a card of inputs, and beside or below it the results."""
    left, right = card(*inputs, flex="2 1 420px"), column(*results, flex="3 1 620px")
    left.stylesheets = [_IN_VIEW]
    return wrapping(left, right, background="#f3f5f8", padding="14px", **{"container-type": "inline-size"})
