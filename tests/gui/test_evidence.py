from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import QPointF

from support import PATIENT, codes, ecg, patient_ecg, swap
from truelead.detection.result import Candidate, Detection
from truelead.ecg.cart import CartReading
from truelead.ecg.leads import LEADS
from truelead.gui.case import AnalysedEcg
from truelead.gui.panels.tracing_toolbar import View
from truelead.messages import Msg, text_of
from truelead.render import colours
from truelead.render.painting import scale_label


def show(doctor, recording):
    doctor.station.open_recording(recording)
    doctor.wait()


def show_with_odds(doctor, monkeypatch, *candidates):
    opened = AnalysedEcg.of(ecg(wired="RA-LA"), "normal")
    found = Detection(
        "reversal", swap("RA-LA"), candidates=tuple(Candidate(swap(n), *p) for n, *p in candidates)
    )
    monkeypatch.setattr(
        AnalysedEcg, "of", lambda *_: replace(opened, analysis=replace(opened.analysis, finding=found))
    )
    show(doctor, opened.recording)
    doctor.window.evidence.tabs.setCurrentWidget(doctor.window.evidence.alternatives)
    doctor.wait()


def primaries(doctor):
    window = doctor.window
    others = {"next_suspect": window.header.next, "preview": window.tracings.toolbar.tabs[View.CORRECTED]}
    buttons = window.result.buttons | others
    return [name for name, button in buttons.items() if button.property("primary")]


@pytest.mark.parametrize(
    ("chance", "code", "tone", "action"),
    [
        (0.97, Msg.REVERSAL, "sure", "accept"),
        (0.7, Msg.PROBABLE_REVERSAL, "probably", "accept"),
        (0.12, Msg.POSSIBLE_REVERSAL, "possibly", "preview"),
        (0.06, Msg.LOW_SUSPICION, "low", None),
    ],
)
def test_the_banner_is_as_strong_as_the_evidence(doctor, monkeypatch, chance, code, tone, action):
    show_with_odds(doctor, monkeypatch, ("RA-LA", 0.86, chance), ("none", 0.1, 1 - chance))
    panel = doctor.window.result
    assert (
        text_of(code, placement=swap("RA-LA"), percent=f"{chance:.0%}") in doctor.headline
        and panel.tone == tone
    )
    assert f"{chance:.0%}" in panel.banner.toolTip() and "86%" in panel.banner.toolTip()
    assert primaries(doctor) == ([action] if action else [])


def test_only_a_rival_worth_a_look_is_offered_and_it_is_one_click_from_a_preview(doctor, monkeypatch):
    show_with_odds(doctor, monkeypatch, ("RA-LA", 0.8, 0.7), ("RA-LL-LA", 0.19, 0.2), ("V1-V2", 0.005, 0.004))
    (rival,) = (rival for rival in doctor.window.evidence.alternatives.rivals if rival.isVisible())
    assert rival.text().startswith("RA-LL-LA reversal\n20%")
    doctor.click(rival)
    assert doctor.case.preview == swap("RA-LL-LA")


def test_no_alternative_under_one_percent_is_offered(doctor, monkeypatch):
    show_with_odds(doctor, monkeypatch, ("RA-LA", 0.5, 0.02), ("RA-LL-LA", 0.2, 0.008))
    assert not any(rival.isVisible() for rival in doctor.window.evidence.alternatives.rivals)
    assert "RA-LL-LA" not in doctor.window.result.detail.text()


def test_a_low_suspicion_is_not_drawn_as_a_reversal_until_it_is_previewed(doctor, monkeypatch):
    show_with_odds(doctor, monkeypatch, ("RA-LA", 0.86, 0.06), ("none", 0.1, 0.94))
    evidence, measurements = doctor.window.evidence, doctor.window.footer.measurements
    evidence.tabs.setCurrentWidget(evidence.electrodes)
    assert evidence.electrodes.diagram.placement == swap("none") and "→" not in measurements.text()
    doctor.press("A")
    assert not doctor.case.decision.status and "press V" in doctor.window.notice.text()
    doctor.press("V")
    assert evidence.electrodes.diagram.placement == swap("RA-LA") and "→" in measurements.text()
    doctor.press("K")
    assert doctor.paper.marks[-1] == (text_of(Msg.MARK_KEPT), colours.PLAIN)


@pytest.mark.parametrize(
    ("wired", "titles", "leads"),
    [
        ("LA-LL", ["Predicted"], ["I", "II", "III"]),
        ("V1-V3", ["Predicted", "R waves"], ["V1", "V2", "V3"]),
    ],
)
def test_the_leads_that_change_are_drawn_against_their_predictions(doctor, wired, titles, leads):
    show(doctor, ecg(wired=wired))
    figures = doctor.window.evidence.why.figures

    def mismatch():
        return sum(np.abs(panel.own[0] - panel.other[0]).sum() for panel in figures.figures[0].panels)

    assert [figure.title for figure in figures.figures] == titles
    assert [panel.labels[0][1].split()[-1] for panel in figures.figures[0].panels] == leads
    recorded = mismatch()
    doctor.press("V")
    assert mismatch() < 0.7 * recorded and figures.figures[0].key[0] == "If corrected"


def test_the_patients_other_ecg_is_drawn_as_evidence(doctor, ward):
    doctor.open(ward)
    figures = doctor.window.evidence.why.figures
    assert figures.figures[figures.chosen].title == "Other ECG"
    doctor.click(figures)
    assert figures.figures[figures.chosen].title == "Predicted"


def test_before_and_after_shows_only_the_leads_that_change(doctor):
    show(doctor, ecg(wired="V1-V3"))
    doctor.press("3")
    assert [strip.lead for strip in doctor.paper.sheet.strips] == ["V1", "V3"] * 2


def test_of_two_close_wirings_neither_is_put_forward(doctor, monkeypatch):
    show_with_odds(doctor, monkeypatch, ("RA-LA", 0.52, 0.5), ("RA-LL-LA", 0.47, 0.45))
    first, second = (rival.text() for rival in doctor.window.evidence.alternatives.rivals)
    assert (
        "RA-LA reversal\n50% · Mimics" in first
        and "RA-LL-LA reversal\n45%" in second
        and not primaries(doctor)
    )
    doctor.click(doctor.window.evidence.alternatives.rivals[1])
    assert primaries(doctor) == ["accept"]


def test_a_plain_ecg_has_no_findings_and_every_answer_is_one_key_away(doctor):
    show(doctor, ecg())
    assert not doctor.window.evidence.why.signs.count() and not primaries(doctor)
    doctor.press("D")
    assert "No other ECG of this patient was given" in doctor.dialog.text.toPlainText()
    doctor.dialog.reject()


def test_the_next_suspect_is_offered_once_this_one_is_decided(doctor, ward):
    doctor.open(ward)
    doctor.press("A")
    assert primaries(doctor) == ["next_suspect"]


def test_the_expected_leads_are_one_click_from_their_sentence(doctor):
    show(doctor, ecg(wired="LA-LL"))
    signs = doctor.window.evidence.why.signs
    assert signs.item(0).text().startswith("✓ For: The chest leads predict")
    doctor.click(signs.viewport(), QPointF(signs.visualItemRect(signs.item(0)).center()))
    assert len(doctor.paper.sheet.strips) == 18 and all(strip.shaded for strip in doctor.paper.sheet.strips)
    doctor.case.set_preview(swap("V1-V4"))
    assert signs.item(1).text().startswith("✗ Against V1-V4: The other leads predict")
    for placement in ("RA-RL", "RL-V5", "none", "LL-RL"):
        doctor.case.set_preview(swap(placement))
        assert not doctor.window.grab().isNull()


def test_v6c_follows_the_correction_of_v6(doctor):
    show(doctor, ecg())
    true = doctor.case.projection.distance
    show(doctor, ecg(wired="V1-V6"))
    assert doctor.case.projection.distance != pytest.approx(true, rel=0.2)
    doctor.press("V")
    assert doctor.case.projection.distance == pytest.approx(true, rel=0.02)
    assert doctor.window.evidence.v6c.title.text().startswith("True V6")
    doctor.case.preview_set(swap("RA-LA"))
    assert doctor.case.preview == swap("RA-LA+V1-V6")


def test_tall_complexes_keep_clear_of_each_other_and_the_label_says_how(doctor):
    tall = ecg("lvh", wired="RA-LA+V1-V6+V2-V5+V3-V4")
    show(doctor, replace(tall, signals=1.5 * tall.signals))
    doctor.case.set_preview(swap("RA-LA-LL+V1-V6+V2-V5+V3-V4"))
    doctor.press("3")
    sheet = doctor.paper.sheet
    assert "chest leads" in scale_label(sheet)
    for column in np.reshape(sheet.strips, (4, 6)):
        bottom = 0
        for strip in column:
            samples = strip.tracing.stretch(strip.start, strip.stop)[1][LEADS.index(strip.lead)]
            y = strip.baseline - sheet.scale.gain_of(strip.lead) * (samples - np.median(samples))
            assert y.min() > bottom - 1
            bottom = y.max()
        assert bottom * doctor.paper.mm < doctor.paper.viewport().height()


def test_the_doctor_can_say_that_a_prior_is_the_same_patients(doctor, ward):
    show(doctor, patient_ecg(patient=replace(PATIENT, id="merged")))
    doctor.add(ward / "a-earlier.hea")
    assert not doctor.case.analysis.prior.weighed and len(doctor.case.analysis.p_wave_changes) == 6
    doctor.click(doctor.window.tracings.compare.same)
    assert doctor.case.analysis.prior.weighed
    assert Msg.PRIOR_IDENTITY_CONFIRMED in codes(doctor.case.analysis.prior.messages)
    doctor.add(ward / "a-earlier.hea")
    assert doctor.case.analysis.prior.weighed


def test_the_carts_reading_is_marked_as_the_uncorrected_ecgs(doctor):
    show(doctor, ecg(wired="RA-LA", cart=CartReading(("Lateral infarct",), qrs_axis=140)))
    doctor.press("A")
    shown = doctor.window.evidence.why.signs.lines[-1].text
    assert "uncorrected" in shown and "Lateral infarct" in shown and "140°" in shown
