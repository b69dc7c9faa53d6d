from dataclasses import replace
from datetime import date, datetime, timedelta

import pytest

import truelead
from support import PATIENT, codes, patient_ecg
from truelead.ecg.duplicates import same_beats
from truelead.ecg.patient_matching import differences, same_name
from truelead.ecg.timestamps import is_earlier
from truelead.messages import Msg


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("Müller, Jörg", "MULLER, JORG"),
        ("Müller, Jörg", "Joerg Mueller"),
        ("Weiß, Søren", "WEISS, SOREN"),
        ("O'Brien, Mary Ann", "OBRIEN, MARY"),
        ("Smith-Jones, Ann", "Smith Jones, Ann"),
        ("van der Berg, Jan", "Vanderberg, Jan"),
        ("Smith, John Q", "Smith, John Quincy"),
        ("Featherstonehaugh, Alexandra", "Featherstonehaugh, Alex~"),
        ("Ðan, Ann", "?an, Ann"),
        ("Smith, John", ""),
    ],
)
def test_spellings_of_one_name(one, other):
    assert same_name(one, other) and same_name(other, one)


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("Smith, Paul", "Smith, Paula"),
        ("Smith, Ann", "Jones, Ann"),
        ("Smith, John A", "Smith, John B"),
        ("Smith, J", "Smith, Mary"),
        ("Smith, Alex~", "Smith, Anna"),
        ("Martin, Martin", "Martin, Paul"),
        ("Smith, Ann-Marie", "Smith, Ann-Sophie"),
        ("山田, 太郎", "山田, 花子"),
    ],
)
def test_other_names(one, other):
    assert not same_name(one, other) and not same_name(other, one)


@pytest.mark.parametrize(
    "name", ["Þórsdóttir-Łukasiewicz, Guðrún Ægileif Ástríður", "Example, Patient 心电图"]
)
def test_a_name_is_still_itself_after_edf(tmp_path, name):
    source = patient_ecg(patient=replace(PATIENT, id="7" * 30, name=name))
    truelead.write(source, tmp_path / "a.edf")
    assert not differences(source, truelead.read(tmp_path / "a.edf"))


@pytest.mark.parametrize(
    ("details", "what"),
    [
        ({"patient": replace(PATIENT, name="Other, Patient")}, {Msg.DETAIL_NAME}),
        (
            {"patient": replace(PATIENT, sex="M", birth_date=date(1960, 1, 1))},
            {Msg.DETAIL_SEX, Msg.DETAIL_BIRTH_DATE},
        ),
        ({"dicom": {"IssuerOfPatientID": "SOUTH"}}, {Msg.DETAIL_ISSUER}),
        ({"id_system": "1.2.4"}, {Msg.DETAIL_ISSUER}),
    ],
)
def test_a_prior_with_the_same_id_may_need_the_doctors_word(details, what):
    current = patient_ecg(dicom={"IssuerOfPatientID": "NORTH"}, id_system="1.2.3")
    asked, told = (
        truelead.analyse(current, prior=patient_ecg(seed=3, **details), same_patient=word).prior
        for word in (False, True)
    )
    assert (asked.weighed, asked.other_identity, told.weighed) == (False, True, True)
    assert set(codes(asked.messages)) == {Msg.PRIOR_OTHER_IDENTITY, Msg.ECG_NAMED, Msg.ECG_SAME_TIME, *what}
    assert set(codes(told.messages)) >= {Msg.PRIOR_IDENTITY_CONFIRMED, *what}


def moment(text):
    when = datetime.fromisoformat(f"2021-05-{text}")
    return when.replace(tzinfo=None), when.utcoffset()


@pytest.mark.parametrize(
    ("one", "other", "earlier"),
    [
        ("06 07:08:09", "06 07:08:20", True),
        ("06 09:00:01+02:00", "06 08:00:01+00:00", True),
        ("06 07:00:01-05:00", "06 08:00:01+00:00", False),
        ("06 07:00:01-05:00", "06 08:00:01", True),
        ("06 07:08:00", "06 07:08:59", False),
        ("06 07:08:40", "06 07:09:00", False),
        ("06 07:07:00", "06 07:08:09", True),
        ("06 00:00:00", "06 07:08:09", False),
        ("05 00:00:00", "06 07:08:09", True),
    ],
)
def test_which_is_earlier(one, other, earlier):
    assert is_earlier(moment(one), moment(other)) == earlier
    assert not is_earlier((None, timedelta()), moment(other))


@pytest.mark.usefixtures("qapp")
def test_a_page_shows_the_same_beats_and_a_later_recording_does_not(tmp_path):
    source = patient_ecg()
    truelead.write(source, tmp_path / "a.pdf")
    page = truelead.read(tmp_path / "a.pdf")
    assert same_beats(source, page) and same_beats(page, page)
    assert not same_beats(source, replace(source, rate=source.rate * 1.02))
    assert not same_beats(page, patient_ecg(seed=1))
