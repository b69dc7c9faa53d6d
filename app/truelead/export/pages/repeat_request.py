"""The repeat request for the technician: a diagram of the body, and the cables to move."""

from PySide6.QtGui import QColor, QPainter

from truelead.ecg.leads import CABLES
from truelead.ecg.placement import Placement
from truelead.messages import Message, Msg, join_sentences
from truelead.messages.captions import patient_line, signature_lines, source_line, step_label
from truelead.messages.placements import LIMBS
from truelead.render import body, colours
from truelead.render.cable_arrows import paint_arrows
from truelead.render.page_text import HEIGHT, MM, write_text
from truelead.render.sheet import WIDTH
from truelead.report import wording
from truelead.report.report import Report
from truelead.version import VERSION

_LEFT = 128.0  # mm
_TOP = 32.0  # mm
_SCALE = 2.0  # painter units to one of the diagram's


def paint_repeat_request(painter: QPainter, report: Report, code: str) -> None:
    """Paint the page. `code` is the cables' colour code, IEC or AHA."""
    recording = report.recording
    summary = report.summary
    write_text(painter, Message(Msg.REQUEST_TITLE).text, 0, 0, WIDTH, 26, bold=True)
    write_text(painter, patient_line(recording), 0, 11, WIDTH, 17, bold=True)
    about = [source_line(recording, short=True), recording.device, *map(step_label, recording.history)]
    write_text(painter, " · ".join(filter(None, about)), 0, 18, WIDTH, 13)
    _paint_body(painter, summary.stated_reversal, code)
    key = Message(Msg.REQUEST_KEY_REVERSED if summary.stated_reversal.moved else Msg.REQUEST_KEY_STANDARD)
    write_text(painter, key.text, 0, _TOP + _SCALE * body.HEIGHT / MM + 3, _LEFT - 8, 13)
    paragraphs = [(Message(Msg.SENTENCE, headline=wording.headline(summary)).text, 17, True)]
    if report.has_elevation:
        paragraphs.append((Message(Msg.REQUEST_URGENT).text, 15, True))
    steps = moves(summary.stated_reversal, code) or [
        join_sentences(wording.advice(summary)),
        Message(Msg.REQUEST_CHECK_ALL).text,
    ]
    cautions = map(join_sentences, wording.lasting_cautions(report))
    paragraphs += [
        (str(text), 14, False) for text in (*steps, *cautions, *signature_lines(report.signature)) if text
    ]
    y = _TOP
    for text, size, bold in paragraphs:
        y = write_text(painter, text, _LEFT, y, WIDTH - _LEFT, size, bold=bold) + 2.5
    write_text(painter, f"TrueLead {VERSION}. {body.LEGEND}", 0, HEIGHT - 5, WIDTH, 11)


def moves(placement: Placement, code: str) -> list[str]:
    """Return an instruction for each misplaced cable."""
    steps = []
    for name in placement.moved:
        cable = CABLES.index(name)
        wrong = _site(CABLES[placement.sites[cable]])
        right = _site(name) if name in LIMBS else Message(Msg[f"SITE_{name}"])
        colour = body.COLOUR_NAMES[code][cable]
        steps.append(Message(Msg.REQUEST_MOVE, cable=name, colour=colour, wrong=wrong, right=right).text)
    return steps


def _site(name: str) -> Message:
    return (
        Message(Msg.SITE_LIMB, limb=Message(LIMBS[name]))
        if name in LIMBS
        else Message(Msg.SITE_CHEST, lead=name)
    )


def _paint_body(painter: QPainter, placement: Placement, code: str) -> None:
    painter.save()
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    painter.translate(0, _TOP * MM)
    painter.scale(_SCALE, _SCALE)
    body.paint_chest(painter, QColor(colours.INK), _SCALE)
    paint_arrows(painter, placement, body.SITES, QColor(colours.WARNING))
    for cable, site in enumerate(placement.sites):
        body.paint_cable(painter, cable, code, body.SITES[site], body.RADII[site])
    painter.restore()
