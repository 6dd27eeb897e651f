"""The parts that Panel lacks: an editor with notes in its margin, a table of sliders, and downloads that may fail."""

from __future__ import annotations

import base64
from pathlib import Path
from typing import Any, ClassVar

import panel as pn
import param
from panel.custom import JSComponent


def _asset(name: str) -> str:
    return Path(__file__).with_name(name).read_text(encoding="utf-8")


def html(content: str = "", **options: Any) -> pn.pane.HTML:
    """A pane in the page's style. Dollars in it are text."""
    usual = {"margin": 0, "sizing_mode": "stretch_width", "stylesheets": [_asset("page.css")], "disable_math": True}
    return pn.pane.HTML(content, **usual | options)


class Editor(JSComponent):
    typed = param.String(doc="Sent by the browser when typing pauses.")
    loaded = param.String(doc="Sent to the browser, to replace the text. To use `typed` would race with typing.")
    loads = param.Integer(doc="Counts them, since one text may be loaded twice.")
    notes = param.List(doc="The fields of each Remark that has a line.")

    _esm = _asset("editor.js")
    _stylesheets: ClassVar = [_asset("editor.css")]

    def load(self, text: str) -> None:
        self.param.update(loaded=text, loads=self.loads + 1, typed=text)


class Sliders(JSComponent):
    """Panel's own take seconds to make for a large model, and those made after the page loads ask a CDN for styles."""

    rows = param.List(doc="See controls.rows_of.")
    answers = param.Integer(doc="Counts the moves that have been dealt with.")

    _esm = _asset("sliders.js")
    _stylesheets: ClassVar = [_asset("page.css")]

    def on_move(self, listener: Any) -> None:
        """`listener(key, text, is_final)` hears each move. One that is not final is part of a drag."""

        def hear(event: Any) -> None:
            try:
                listener(**event.data)
            finally:
                self.answers += 1

        self.on_msg(hear)


class Saver(JSComponent):
    """Invisible. Panel's FileDownload has no way to say that a file could not be made."""

    _esm = """
    export function render({ model }) {
      model.on("msg:custom", ({ name, data }) => {
        const url = URL.createObjectURL(new Blob([Uint8Array.from(atob(data), (c) => c.charCodeAt(0))]));
        Object.assign(document.createElement("a"), { href: url, download: name }).click();
        setTimeout(() => URL.revokeObjectURL(url), 60_000);
      });
    }
    """

    def save(self, name: str, content: bytes) -> None:
        self._send_msg({"name": name, "data": base64.b64encode(content).decode()})
