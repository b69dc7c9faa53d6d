"""Grouping ECGs by patient."""

from datetime import datetime, timedelta
from pathlib import Path

import pytest

from truelead.batch.series import MAX_WEIGHED, SeriesIndex
from truelead.batch.series_links import Kinship, Links, Member
from truelead.ecg.decision import Decision
from truelead.ecg.patient_matching import Identity
from truelead.ecg.source import Source
from truelead.storage.decision_keys import DecisionKey
from truelead.storage.sqlite_store import StoreError

START = datetime(2021, 5, 6, 7, 8, 9)


def member(name, hours=None, patient_id="A-17", patient="Exämple, Patient", signal=None, **details):
    when = None if hours is None else START + timedelta(hours=hours)
    key = DecisionKey(f"ecg {name}", signal or f"signal {name}")
    return Member(Source(Path(name).resolve()), key, Identity(patient_id, patient, **details), (when, None))


def index_of(folder, *members, decisions=None):
    links = Links(folder)
    links.reload()
    index = SeriesIndex(links, lambda member: (decisions or {}).get(member.source.name, Decision()))
    for each in members:
        index.add(each)
    return index


def peers(index, target):
    return [peer.member.source.name for peer in index.plan_for(target).peers]


def stale(index):
    return sorted(plan.target.source.name for plan in index.stale_plans() if plan)


def test_a_series_is_in_time_order_with_the_undated_last(tmp_path):
    own = member("own", 0)
    index = index_of(
        tmp_path, member("undated"), member("later", 1), own, member("earlier", -9), member("x", 2, "B-2")
    )
    assert [each.source.name for each in index.series_of(own)] == ["earlier", "own", "later", "undated"]
    assert peers(index, member("unlisted", 0.5)) == ["earlier", "own", "later", "undated"]


@pytest.mark.parametrize("patient_id", ["", "0", "000000", "99999", "Unknown", "ANONYMOUS", "-", "n/a"])
def test_ecgs_without_a_real_id_are_not_grouped(tmp_path, patient_id):
    one = member("one", 0, patient_id)
    assert not peers(index_of(tmp_path, one, member("other", 1, patient_id)), one)


def test_an_id_that_many_names_share_groups_only_equal_details(tmp_path):
    crowd = [
        member(f"{number}", number, "ER", f"Name{letter}") for number, letter in enumerate("abcdefghijk")
    ]
    index = index_of(tmp_path, *crowd, member("again", 30, "ER", "Namea"))
    assert (peers(index, crowd[0]), peers(index, crowd[1])) == (["again"], [])


def test_another_issuers_number_is_another_patient(tmp_path):
    north, south = (
        member(name, hours, issuers=(name, "", "")) for hours, name in enumerate(("north", "south"))
    )
    assert not peers(index_of(tmp_path, north, south), north)


def test_versions_of_one_recording_take_one_place_and_the_decided_one_stands(tmp_path):
    own = member("own", 0)
    versions = (
        member("copy", 5, signal="signal own"),
        member("export", 0),
        member("a", -9),
        member("a-signed", -9),
    )
    index = index_of(tmp_path, own, *versions, decisions={"a-signed": Decision("kept")})
    assert peers(index, own) == ["a-signed"]


def test_a_page_that_omits_the_seconds_is_a_version_of_its_ecg(tmp_path):
    own, repeat = member("own", 0), member("repeat", 0.15)
    page = member("page")._replace(moment=(START.replace(second=0), None), is_derived=True)
    index = index_of(tmp_path, own, page, repeat)
    assert (peers(index, own), peers(index, page), peers(index, repeat)) == (["repeat"], ["repeat"], ["own"])


def test_a_long_sitting_does_not_crowd_out_the_other_visits(tmp_path):
    sitting = [member(f"{number:02}", number / 60) for number in range(20)]
    index = index_of(tmp_path, member("last year", -9000), *sitting, member("next year", 9000))
    assert peers(index, sitting[10]) == ["last year", "08", "09", "11", "12", "next year"]


def test_an_arrival_in_a_long_series_changes_only_its_neighbours_plans(tmp_path):
    index = index_of(tmp_path, *(member(f"{number:03}", 24 * number) for number in range(500)))
    plans = [plan for plan in index.stale_plans() if plan]
    assert len(plans) == 500 and {len(plan.peers) for plan in plans} == {MAX_WEIGHED}
    index.add(member("500", 24 * 500))
    assert stale(index) == ["497", "498", "499", "500"]


def test_a_decision_or_a_removal_makes_the_others_stale(tmp_path):
    decisions = {}
    one, other = member("one", 0), member("other", 1)
    index = index_of(tmp_path, one, other, member("alone", 0, "B-2"), decisions=decisions)
    assert (stale(index), stale(index)) == (["one", "other"], [])
    decisions["one"] = Decision("kept")
    index.touch_ecg(one.key.ecg)
    assert stale(index) == ["one", "other"]
    index.remove(other.source)
    (plan,) = filter(None, index.stale_plans())
    assert not plan.peers and index.is_current(plan)


def test_the_doctors_word_is_remembered_in_both_directions_and_names_nobody(tmp_path):
    own, renamed, stranger = (
        member("own", 0),
        member("renamed", 1, patient="Wed, Patient"),
        member("stranger", 2),
    )
    photo, scan = member("photo", None, "", ""), member("scan", None, "", "")
    links = Links(tmp_path)
    links.state(own, [renamed], Kinship.SAME)
    links.state(own, [stranger], Kinship.DIFFERENT)
    links.state(photo, [own, scan], Kinship.ADDED)
    index = index_of(tmp_path, own, renamed, stranger)
    words = {peer.member.source.name: peer.same_patient for peer in index.plan_for(own).peers}
    assert words == {"renamed": True, "photo": False, "scan": False}
    assert "own" not in peers(index, stranger) and "photo" in peers(index, scan)
    stored = (tmp_path / "series.sqlite").read_bytes()
    assert not any(word in stored for word in (b"A-17", b"Patient", b"photo"))


def test_a_word_that_cannot_be_saved_holds_for_now_and_says_so(tmp_path):
    (tmp_path / "series.sqlite").mkdir()
    links, one, other = Links(tmp_path), member("one"), member("other")
    with pytest.raises(StoreError, match="only until"):
        links.state(one, [other], Kinship.DIFFERENT)
    assert links.of(other.key)[one.key.ecg].kinship is Kinship.DIFFERENT
