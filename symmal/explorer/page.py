"""The page, and what each act of the user brings up to date."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

import panel as pn

from symmal import catalog
from symmal.explorer.components import Editor, Html, Saver, Sliders
from symmal.explorer.controls import RunBoxes, number_in, rows_of
from symmal.explorer.exploration import Exploration
from symmal.explorer.phase import PhasePlane
from symmal.explorer.remarks import Remark, attempt
from symmal.explorer.series import Curves, TimeSeries, curves_of
from symmal.explorer.settings import Settings, settings_of
from symmal.explorer.summary import Summary, notices
from symmal.report.derivation import Derivation

_OWN = "(your own text)"
_CARD = {"background": "white", "border": "1px solid #e1e6ec", "border-radius": "8px", "padding": "12px 16px"}
_STAND_INS = '<small class="stand-in">Names in this colour have no value in the text. Theirs are stand-ins.</small>'
_OLD_TEXT = Remark("These results are those of the last text that could be read.")
_OLD_RUN = Remark("The plots are those of the last run that could be made.")
# Beside the results, a long list of sliders scrolls by itself, so that the plots stay in view.
_IN_VIEW = """@container (min-width: 1054px) {
    :host { position: sticky !important; top: 14px; max-height: calc(100vh - 28px); overflow-y: auto; }
}"""


class Page:
    """A change of text reads and compiles. A drag only evaluates and integrates; its end redoes the slower parts."""

    def __init__(self, text: str, moved: Mapping[str, float]) -> None:
        self._exploration: Exploration | None = None
        self._settings = Settings((), {}, {})
        self._summary = Summary((), "")
        self._derivation: Derivation | None = None
        self._moved = dict(moved)
        self._curves: Curves = {}
        self._own_text = ""
        self._length = 100.0
        self._reading: tuple[Remark, ...] = ()
        self._running: tuple[Remark, ...] = ()

        self._catalog = pn.widgets.Select(
            options=[_OWN, *catalog.names()], width=220, margin=0, css_classes=["catalog"]
        )
        self._editor = Editor(typed=text, sizing_mode="stretch_width", margin=(8, 0, 10, 0))
        self._boxes = RunBoxes(self._refresh)
        self._sliders = Sliders(sizing_mode="stretch_width", margin=0)
        self._legend = Html(_STAND_INS, margin=(8, 0, 0, 0), visible=False)
        self._notices, self._r0, self._article = Html(), Html(), Html()
        self._small_print = Html(margin=(0, 0, 12, 0), styles=_CARD)
        self._series, self._phase = TimeSeries(), PhasePlane(self._refresh)
        self._is_full = pn.widgets.Checkbox(label="All analyses", align="center")
        self._saver, self._saving = Saver(width=0, margin=0), Html()
        self.layout = self._layout()

        self._read(text)
        self._is_full.param.watch(lambda _: self._refresh(), "value")
        self._sliders.on_move(self._move)
        self._editor.param.watch(lambda event: self._read(event.new), "typed")
        self._catalog.param.watch(lambda event: self._pick(event.new), "value")

    def _layout(self) -> Any:
        def button(label: str, action: Any, margin: Any = (0, 0, 0, 8)) -> Any:
            return pn.widgets.Button(label=label, on_click=lambda _: action(), margin=margin)

        def column(*parts: Any, margin: Any = (0, 0, 12, 0), **styles: str) -> Any:
            return pn.Column(*parts, sizing_mode="stretch_width", margin=margin, styles={"min-width": "0", **styles})

        def row(*parts: Any) -> Any:
            return pn.Row(*parts, sizing_mode="stretch_width")

        def wrapping(*parts: Any, **styles: str) -> Any:
            return pn.FlexBox(
                *parts, gap="0 14px", sizing_mode="stretch_width", align_items="flex-start", styles=styles
            )

        top = row(Html("<h1>symmal</h1>", align="center"), self._catalog)
        reset = button("Reset the sliders", self._reset, (12, 0, 0, 0))
        inputs = column(
            top, self._editor, self._boxes.layout, self._legend, self._sliders, reset, flex="2 1 420px", **_CARD
        )
        inputs.stylesheets = [_IN_VIEW]
        downloads = [button(f"Download {suffix}", lambda s=suffix: self._save(s)) for suffix in (".tex", ".pdf")]
        heading = row(Html("<h3>Derivation</h3>", align="center"), self._saver, self._is_full, *downloads)
        results = column(
            column(self._r0, **_CARD),
            column(self._notices, wrapping(self._series.layout, self._phase.layout), **_CARD),
            self._small_print,
            column(heading, self._saving, self._article, **_CARD),
            flex="3 1 620px",
        )
        return wrapping(inputs, results, background="#f3f5f8", padding="14px", **{"container-type": "inline-size"})

    def _pick(self, name: str) -> None:
        text = self._own_text if name == _OWN else catalog.text(name)
        if text != self._editor.typed:
            self._moved.clear()
            self._boxes.clear()
            self._editor.load(text)

    @pn.io.hold(freeze=True)
    def _read(self, text: str) -> None:
        name = next((name for name in catalog.names() if catalog.text(name) == text), _OWN)
        self._own_text = text if name == _OWN else self._own_text
        self._catalog.value = name
        exploration = Exploration(text)
        self._reading = exploration.reading.remarks
        if exploration.reading.result is not None:
            given = attempt(lambda: settings_of(exploration.system, {}))
            self._reading += given.remarks
            if given.result is not None:
                self._adopt(exploration, given.result)
        self._tell()

    def _adopt(self, exploration: Exploration, given: Settings) -> None:
        """A slider stays where the user put it, unless the text now gives it another value."""
        if self._exploration is not None:
            before = settings_of(self._exploration.system, {}).knobs
            kept = {knob.key for knob in given.knobs if knob in before}
            self._moved = {key: value for key, value in self._moved.items() if key in kept}
        self._exploration, self._summary = exploration, Summary.of(exploration.model)
        self._settings = attempt(lambda: settings_of(exploration.system, self._moved)).result or given
        self._length = exploration.end_time(self._settings)
        self._small_print.param.update(object=self._summary.small_print, visible=bool(self._summary.small_print))
        self._curves = {}
        self._refresh()
        if self._curves:
            self._series.favour(self._curves, exploration.infected)

    def _move(self, key: str, text: str, is_final: bool) -> None:
        number = attempt(lambda: number_in(text, key))
        if number.result is None:
            self._running = number.remarks
            self._tell()
        else:
            self._moved[key] = number.result
            self._refresh(is_final)

    def _reset(self) -> None:
        self._moved.clear()
        self._refresh()

    @pn.io.hold(freeze=True)
    def _refresh(self, is_final: bool = True) -> None:
        if (exploration := self._exploration) is not None:
            outcome = attempt(lambda: self._show(exploration, is_final))
            self._running = (*outcome.remarks, *(outcome.result or ()))
            self._tell()

    def _show(self, exploration: Exploration, is_final: bool) -> tuple[Remark, ...]:
        """R0 and the derivation come first: they stand even if the run fails."""
        self._settings = settings = settings_of(exploration.system, self._moved)
        self._sliders.rows = rows_of(exploration.system, settings, self._moved)
        self._legend.visible = bool(settings.stand_ins)
        r0 = attempt(lambda: exploration.r0(settings))
        self._r0.object = self._summary.numbers(r0, settings.stand_ins)
        if is_final:
            derived = attempt(lambda: exploration.derivation(settings, "all" if self._is_full.value else None))
            self._derivation = derived.result
            self._article.object = derived.result.html(fragment=True) if derived.result else notices(derived.remarks)
        run = attempt(lambda: exploration.simulate(settings, self._boxes.run(self._length)))
        if run.result is None:
            return (*r0.warnings, *run.remarks, _OLD_RUN)
        self._curves = curves = curves_of(run.result)
        self._series.show(run.result, curves)
        self._phase.offer(list(curves), exploration.infected)
        window = self._phase.show_path(curves)
        if is_final and len(curves) > 1:
            self._phase.show_plane(attempt(lambda: exploration.plane(settings, self._phase.labels, window)))
        return (*r0.warnings, *run.remarks)

    def _tell(self) -> None:
        """While the text is unread, the lines of the model on show may have moved, so its remarks lose theirs."""
        is_stale = self._exploration is not None and self._exploration.text != self._editor.typed
        running = [replace(remark, line=None) if is_stale else remark for remark in self._running]
        remarks = list(dict.fromkeys([*self._reading, *running]))
        self._editor.notes = [asdict(remark) for remark in remarks if remark.line]
        self._notices.object = notices([*[_OLD_TEXT] * is_stale, *(remark for remark in remarks if not remark.line)])

    def _save(self, suffix: str) -> None:
        if (derivation := self._derivation) is None:
            return
        made = attempt(derivation.pdf if suffix == ".pdf" else lambda: derivation.latex().encode())
        self._saving.object = notices(made.remarks)
        if made.result is not None:
            self._saver.save(f"derivation{suffix}", made.result)


def in_notebook(text: str, moved: Mapping[str, float]) -> Any:
    """Panel's scripts go inline: by default some would come from the network."""
    pn.extension(inline=True)
    return Page(text, moved).layout
