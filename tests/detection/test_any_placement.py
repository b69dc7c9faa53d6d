from dataclasses import replace
from itertools import pairwise, permutations

import numpy as np
import pytest
from scipy.special import logsumexp

import truelead
from support import ecg, reported, swap, with_leads
from truelead import Placement, analyse
from truelead.detection import electrode_gnn, pattern_frequencies, placement_search
from truelead.detection.waveform_cnn import transform_covariance
from truelead.ecg.leads import CHEST_LEADS, INDEPENDENT_ROWS, LEADS
from truelead.messages import Msg
from truelead.signal.features import extract_features
from truelead.training.disturbances import as_printed, simulate_reversal
from truelead.training.evaluation.real_reversals import label_of


def test_sums_and_searches_over_all_wirings_match_brute_force():
    scores = np.where(np.eye(10), 0, -60.0)
    scores[3:, 3:] = np.random.default_rng(0).normal(0, 2, (7, 7))
    everything = np.array([(0, 1, 2, *order) for order in permutations(range(3, 10))])
    totals = scores[np.arange(10), everything].sum(axis=1)
    total, chances = placement_search.marginals(scores[None])
    assert total[0] == pytest.approx(logsumexp(totals)) == placement_search.log_permanent(scores[None])[0]
    np.testing.assert_allclose(
        chances[0], np.einsum("w,wcs->cs", np.exp(totals - total), np.eye(10)[everything]), atol=1e-12
    )
    assert placement_search.beam_search(scores, 16)[0].tolist() == everything[np.argmax(totals)].tolist()


def test_rewiring_only_reorders_the_site_networks_rows():
    seen, placement = extract_features(ecg("rbbb")), swap("RA-V4-LL+LA-V1")
    matrices = np.array([np.eye(8), placement.forward[INDEPENDENT_ROWS]], np.float32)
    found = electrode_gnn.shipped().outputs(
        matrices @ seen.independent, transform_covariance(matrices, seen.background), np.ones((2, 9), bool)
    )
    order = [site - (site > 3) for site in placement.sites if site != 3]
    np.testing.assert_allclose(found.sites[1], found.sites[0][order], atol=0.02)


def test_reversals_together_are_at_about_even_odds_and_keep_their_usual_names():
    sites, log_shares, _ = pattern_frequencies.common_placements()
    assert np.exp(log_shares[1:]).sum() == pytest.approx(1, abs=0.05)
    assert {Placement(tuple(order)) for order in sites.tolist()} > set(truelead.PATTERNS)


@pytest.mark.parametrize(
    "wired",
    [
        "V1-V2+V4-V5",
        "V2-V3-V4",
        "V1-V3-V2",
        "LL-V6",
        "RA-V4",
        "RL-V2",
        "RA-LL+V1-V4-V6",
        "RA-V4-LL-V1+LA-V6-V2",
        "LA-V3-RL-V1",
    ],
)
def test_any_wiring_is_named_alone_and_with_a_prior(wired):
    recording = simulate_reversal(ecg(), swap(wired), np.random.default_rng(0))
    for prior in (None, ecg(visit=1)):
        analysis = analyse(recording, prior=prior)
        assert analysis.verdict == "reversal" and analysis.placement.looks_like(swap(wired))


def test_a_chest_lead_that_copies_the_legs_may_also_be_loose():
    one = with_leads(ecg(), V3=2 / 3 * ecg().lead("aVF"))
    assert analyse(one).placement == swap("RL-V3") and Msg.OR_ELECTRODE_OFF in reported(analyse(one))
    two = analyse(with_leads(one, V5=one.lead("V3")))
    assert (two.verdict, two.bad_leads) == ("unreadable", {"V3": "disconnected", "V5": "disconnected"})


def no_swap_offered(recording):
    report = analyse(recording).to_dict()
    assert (report["verdict"], report["placement"], report["candidates"]) == ("uncertain", None, [])
    return report


@pytest.mark.parametrize("lead", [*CHEST_LEADS, "I", "aVR"])
def test_an_inverted_lead_is_named_as_that(lead):
    signs = np.where(np.array(LEADS) == lead, -1, 1)[:, None]
    assert no_swap_offered(replace(ecg(), signals=signs * ecg().signals))["bad_leads"] == {lead: "inverted"}


def test_an_ecg_upside_down_is_not_passed():
    no_swap_offered(inverted := replace(ecg(), signals=-ecg().signals))
    assert Msg.UPSIDE_DOWN in reported(analyse(inverted))


def bridged(*leads):
    mean = np.mean([ecg().lead(lead) for lead in leads], axis=0)
    noise = np.random.default_rng(0).normal(0, 0.008, (len(leads), 5000))
    return with_leads(ecg(), **dict(zip(leads, mean + noise, strict=True)))


@pytest.mark.parametrize("leads", [*pairwise(CHEST_LEADS), ("V4", "V5", "V6")], ids="-".join)
def test_bridged_electrodes_are_named_and_the_other_cables_pass(leads):
    report = analyse(bridged(*leads)).to_dict()
    assert (report["verdict"], tuple(sorted(report["bad_leads"]))) == ("no-reversal", leads)
    assert {Msg.BRIDGED, Msg.BRIDGE_ADVICE} <= set(reported(analyse(bridged(*leads))))


def test_a_neighbour_that_is_the_same_even_in_its_noise_may_be_a_duplicate():
    analysis = analyse(with_leads(ecg(), V5=ecg().lead("V6")))
    assert analysis.verdict == "no-reversal" and Msg.BRIDGED_OR_DUPLICATE in reported(analysis)


@pytest.mark.parametrize("wired", ["RA-LL", "V3-V4", "V1-V2", "V5-V6"])
def test_a_bridge_hides_no_swap(wired):
    analysis = analyse(swap(wired).simulate(bridged("V2", "V3")))
    assert analysis.placement == swap(wired) and Msg.BRIDGED in reported(analysis)


def test_duplicated_leads_are_named_as_that():
    lead = ecg().lead
    assert no_swap_offered(with_leads(ecg(), V2=lead("V5")))["bad_leads"]["V2"] == "a duplicate of V5"
    assert no_swap_offered(with_leads(ecg(), V1=lead("II")))["bad_leads"] == {"V1": "a duplicate of II"}
    assert no_swap_offered(with_leads(ecg(), **dict.fromkeys(CHEST_LEADS, lead("V3"))))["bad_leads"]


def test_chest_leads_that_are_random_mixtures_fit_no_wiring():
    for seed in range(4):
        mixed = np.random.default_rng(seed).normal(0, 0.5, (6, 8)) @ ecg().signals[INDEPENDENT_ROWS]
        no_swap_offered(odd := with_leads(ecg(), **dict(zip(CHEST_LEADS, mixed, strict=True))))
    assert Msg.NO_PLACEMENT_FITS in reported(analyse(odd))


@pytest.mark.parametrize(
    ("change", "code"),
    [
        ("mason-likar", Msg.PLACEMENT_ONLY),
        (dict.fromkeys(CHEST_LEADS, (0, -50)), Msg.PLACEMENT_ONLY),
        ("right-sided", Msg.RIGHT_SIDED),
        ("posterior", Msg.POSTERIOR),
        ("mirrored", Msg.DEXTROCARDIA),
    ],
    ids=str,
)
def test_moved_electrodes_are_not_called_a_swap(change, code):
    for recording in (
        moved := truelead.displace(ecg("normal-horizontal"), change),
        as_printed(moved, "3x4", ["II"]),
    ):
        assert analyse(recording).verdict != "reversal" and code in reported(analyse(recording))


@pytest.mark.parametrize("wired", ["none", "LA-LL", "V1-V2"])
def test_two_chest_leads_may_be_missing(wired):
    assert analyse(with_leads(ecg(wired=wired), V3=np.nan, V5=np.nan)).placement == swap(wired)


def joined(*placements):
    return replace(ecg(), signals=np.hstack([ecg(wired=placement).signals for placement in placements]))


@pytest.mark.parametrize(
    ("first", "later"), [("none", "RA-LA"), ("V4-V5", "none"), ("RA-RL", "none"), ("LA-LL", "RA-V1")]
)
def test_a_long_recording_says_when_its_wiring_changed(first, later):
    analysis = analyse(joined(first, first, first, later))
    report = analysis.to_dict()
    assert report["verdict"] == "uncertain" and Msg.PLACEMENT_FROM in reported(analysis)
    assert report["stretches"] == [
        {"from_s": 0, "to_s": 30, "placement": first},
        {"from_s": 30, "to_s": 40, "placement": later},
    ]


def test_a_long_recording_with_one_wiring_gets_one_verdict():
    analysis = analyse(joined(*["LA-LL"] * 4))
    assert (analysis.placement, analysis.stretches) == (swap("LA-LL"), ())


@pytest.mark.parametrize("wired", ["none", "LA-LL", "V1-V2-V3"])
def test_the_serial_rule_labels_a_pair(wired):
    assert label_of(extract_features(ecg(wired=wired)), extract_features(ecg())) == swap(wired)
