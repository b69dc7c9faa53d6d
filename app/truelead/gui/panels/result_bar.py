"""The result, what it does to the findings, and the decision buttons."""

import html

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import QWhatsThis, QWidget

from truelead.gui import theme, widgets
from truelead.gui.case import Case
from truelead.gui.commands import Commands
from truelead.gui.views.elided_label import ElidedLabel
from truelead.messages import Msg, join_sentences, text_of
from truelead.messages.captions import signature_lines
from truelead.render import colours
from truelead.report import findings_wording, wording
from truelead.report.report import Report
from truelead.storage.decision_store import can_be_signed

_BUTTONS = {
    "adjust": "Adjust tracing…",
    "accept": "Apply correction",
    "keep": "Keep as recorded",
    "re_record": "Repeat ECG",
    "repeat_request": "Repeat request…",
    "export": "Export…",
}
_STRIPE = 5  # pixels
_UNKNOWN = "The saved decision on this ECG cannot be read, so it is not shown."


class ResultBar(QWidget):
    """Its height is fixed, and its buttons never move."""

    cautions_requested = Signal()

    def __init__(self, commands: Commands) -> None:
        super().__init__()
        self.tone = "no-reversal"
        self.banner = widgets.label(bold=True, scale=1.3, wrap=False)
        self.banner.setMinimumWidth(1)
        self.probability = widgets.label(scale=0.92, wrap=False, muted=True)
        self.cautions = widgets.link(widgets.button("", "Show the cautions", self.cautions_requested.emit))
        self.cautions.setProperty("warns", True)
        widgets.set_font(self.cautions, bold=True)
        self.state = ElidedLabel(scale=0.92, muted=True)
        self.sign = widgets.link(commands.button("sign", "Add your name…"))
        self.waves = widgets.link(commands.button("finding_waves", "Show waves"))
        self.detail = ElidedLabel(2)
        self.more = widgets.link(widgets.button("More…", "Show the whole result", self._show_more))
        self.more.hide()
        self.detail.cut.connect(self.more.setVisible, Qt.ConnectionType.QueuedConnection)
        self.buttons = {name: commands.button(name, text) for name, text in _BUTTONS.items()}
        for button in self.buttons.values():
            button.setFocusPolicy(Qt.FocusPolicy.TabFocus)  # else Space would press the last one clicked
            button.setMinimumHeight(2 * self.fontMetrics().height() + 2)
        for name in ("re_record", "repeat_request"):  # one takes the other's place
            self.buttons[name].setFixedWidth(
                self.fontMetrics().horizontalAdvance(_BUTTONS["repeat_request"]) + 26
            )
        self.buttons["accept"].setFixedWidth(self.fontMetrics().horizontalAdvance(_BUTTONS["accept"]) + 26)
        for name in ("adjust", "repeat_request"):
            self.buttons[name].hide()
        parts = (
            self.banner,
            self.probability,
            self.cautions,
            (self.state, 1),
            self.sign,
            self.waves,
            self.more,
        )
        heading = widgets.container(widgets.row(*parts, spacing=8))
        heading.setFixedHeight(self.banner.fontMetrics().height() + 3)
        words = widgets.column(heading, self.detail, spacing=0)
        self.decisions = widgets.container(widgets.row(*self.buttons.values(), spacing=5))
        self.setLayout(widgets.row((words, 1), self.decisions, margin=(12, 2), spacing=12))
        self.setFixedHeight(heading.height() + self.detail.height() + 5)

    def show_case(self, case: Case) -> None:
        report = case.report
        summary = report.summary
        impact = findings_wording.impact(report)
        self._show_headline(report)
        tone = summary.tone
        if impact.has_elevation and tone in ("no-reversal", "low", "uncertain"):
            tone = "sure" if impact.is_urgent else "probably"
        if tone != self.tone:
            self.tone = tone
            self.update()
        findings = findings_wording.findings_sentences(report)
        disclaimer = [sentence for sentence in findings if sentence.code is Msg.PLACEMENT_ONLY]
        stated = join_sentences([sentence for sentence in findings if sentence not in disclaimer])
        rest = (
            *wording.preview_notice(report),
            *([text_of(Msg.NO_DRAWN_SIGN)] if report.lacks_drawn_sign and not summary.status else []),
            *wording.rivals(report),
            *wording.advice(summary),
            *disclaimer,
        )
        is_important = impact.has_elevation or (impact.matters == "much" and not report.is_low_suspicion)
        self.detail.show_text(
            join_sentences([stated, *rest]),
            bold=len(stated) if is_important else 0,
            colour=theme.on_window(theme.TONES["sure"]) if impact.is_urgent else None,
        )
        self.waves.setVisible(bool(findings_wording.finding_waves(report)))
        count = sum(line.warns and not line.sign for line in wording.all_lines(report))
        self.cautions.setText("⚠ 1 caution" if count == 1 else f"⚠ {count} cautions")
        self.cautions.setVisible(bool(count))
        if case.saved is None:
            self.state.show_text(_UNKNOWN, bold=len(_UNKNOWN), colour=theme.on_window(colours.WARNING))
        elif case.preview and case.preview.moved and case.preview != case.analysis.suspect:
            notice = f"Previewing {case.preview} instead"
            self.state.show_text(notice, bold=len(notice), colour=theme.on_window(colours.PREVIEW))
        else:
            self.state.show_text(join_sentences(signature_lines(report.signature)))
        is_other = case.proposal not in (None, case.analysis.suspect)
        name = f"Apply {case.proposal}" if len(str(case.proposal)) <= len("RA-LA-LL") else "Apply preview"
        self.buttons["accept"].setText(name if is_other else _BUTTONS["accept"])
        self.sign.setVisible(case.preview is None and can_be_signed(case.decision))
        is_requested = summary.status == "re-record" and case.preview is None
        for name in ("re_record", "repeat_request")[:: 1 if is_requested else -1]:  # hide before showing
            self.buttons[name].setVisible(is_requested == (name == "repeat_request"))

    def _show_headline(self, report: Report) -> None:
        summary = report.summary
        symbol = theme.SYMBOLS[summary.status or summary.category]
        self.banner.setText(f"{symbol} {wording.headline(summary)}")
        widgets.set_text_colour(self.banner, theme.on_window(theme.TONES[summary.tone]))
        explanation = "\n".join(map(str, wording.explain_probability(report)))
        is_sure = bool(explanation) and summary.tone == "sure"  # a weaker headline has the figure itself
        chance = wording.percent(summary.probability or 0)
        widgets.show_text(self.probability, text_of(Msg.PROBABILITY, percent=chance) if is_sure else "")
        for label in (self.banner, self.probability):
            label.setToolTip(explanation)

    def show_next_step(self, command: str) -> None:
        """Make the button of `command` the primary one."""
        self.buttons["adjust"].setVisible(command == "adjust")
        for name, button in self.buttons.items():
            widgets.set_primary(button, name == command)

    def _show_more(self) -> None:
        QWhatsThis.showText(
            self.detail.mapToGlobal(self.detail.rect().center()),
            f"<p>{html.escape(self.detail.text())}</p>",
            self,
        )

    def paintEvent(self, event: QPaintEvent) -> None:
        colour = QColor(theme.TONES[self.tone])
        with QPainter(self) as painter:
            painter.fillRect(0, 0, _STRIPE, self.height(), colour)
            colour.setAlpha(44 if colour.lightness() > 150 and not theme.is_dark() else 20)
            painter.fillRect(event.rect(), colour)
