"""Each rule on made-up votes: where it acts, where it does not, and what outranks it."""

from dataclasses import replace

import numpy as np
import pytest

from cbr import analyse
from cbr.pipeline.interpretation import Rules, Vote, Votes
from cbr.pipeline.interpretation._beat_rules import overruled
from signals.kinds.ecg import annotated_leads
from signals.readers import read

ORDINARY = {
    "rr_before_ms": 800.0,
    "prematurity_percent": 0.0,
    "likeness_percent": 99.0,
    "beat_likeness_percent": 99.0,
    "discordance_percent": 1.0,
}
VENTRICULAR = {"prematurity_percent": 30.0, "likeness_percent": 10.0, "discordance_percent": 60.0}
AT = 50


def beats(odd, around=None, each=None, **vote):
    """The labels `odd` from position `AT` on, among normal beats. `each` has a measure's value for each of them."""
    every = []
    for at, label in enumerate("N" * AT + odd + "N" * 50):
        own = {name: values[at - AT] for name, values in (each or {}).items() if 0 <= at - AT < len(odd)}
        measures = {
            "beat_s": 0.8 * at,
            **ORDINARY,
            **(around or {}),
            **(VENTRICULAR if label == "V" else {}),
            **own,
        }
        every.append(
            Vote(at + 1, 0.8 * at - 0.3, 0.8 * at + 0.4, label, 0.7, False, measures)._replace(**vote)
        )
    return Votes(every)


def acting(votes, early=(), irregular=False, rules=None):
    """The rules that act, each with its beats as positions from `AT`."""
    positions = np.arange(len(votes.kept)) - AT
    marks = overruled(votes, np.isin(positions, early), np.full(len(positions), irregular), rules or Rules())
    return {name: positions[marked].tolist() for name, marked in marks.items() if marked.any()}


NOISY = {"beat_likeness_percent": 80.0}
# For each rule: the beats, whether they lie in fibrillation, and those that it overrules.
EXAMPLES = {
    "early_in_fibrillation": ({"odd": "AV", "each": {"rr_before_ms": [400, 400]}}, True, [0]),
    "sinus_arrhythmia": ({"odd": "AAA", "each": {"rr_before_ms": [700, 620, 680]}}, False, [0, 1, 2]),
    "electrode_motion": (
        {"odd": "VVV", "around": NOISY, "each": {"discordance_percent": [30] * 3}},
        False,
        [0, 1, 2],
    ),
    "lone_couplet": ({"odd": "VVNNV"}, False, [0, 1]),
    "fusion_among_paced": ({"odd": "/FNV"}, False, [1]),
    "lone_fusion": ({"odd": "F" + "N" * 40 + "FNV"}, False, [0]),
}


@pytest.mark.parametrize("rule", Rules.of_kind("ecg"))
def test_a_rule_acts_unless_it_is_off_or_the_vote_is_sure_or_decided(rule):
    made, irregular, expected = EXAMPLES[rule]
    assert acting(beats(**made), irregular=irregular) == {rule: expected}
    assert acting(beats(**made, probability=0.95, unfamiliar=True), irregular=irregular) == {rule: expected}
    assert acting(beats(**made), irregular=irregular, rules=Rules.without([rule])) == {}
    assert acting(beats(**made, probability=0.95), irregular=irregular) == {}
    assert acting(beats(**made, decided=True), irregular=irregular) == {}


@pytest.mark.parametrize(
    ("around_ms", "own_ms", "early"),
    [
        pytest.param(800, [550, 560, 680], (), id="sudden start"),
        pytest.param(800, [700, 620, 550], (), id="sudden end"),
        pytest.param(800, [700, 620, 680], (0,), id="premature"),
        pytest.param(420, [420, 420, 420], (), id="inside a tachycardia"),
        pytest.param(800, [np.nan, 700, 700], (), id="after a gap"),
    ],
)
def test_supraventricular_beats_that_sinus_arrhythmia_cannot_explain_count(around_ms, own_ms, early):
    assert acting(beats("AAA", {"rr_before_ms": around_ms}, {"rr_before_ms": own_ms}), early) == {}


def test_a_run_counts_if_it_stands_out_of_the_noise_or_there_is_none():
    assert acting(beats("VVV", NOISY)) == {}
    assert acting(beats("VVV", each={"discordance_percent": [5] * 3})) == {}
    assert acting(beats("V", NOISY, {"discordance_percent": [5]})) == {}


def test_a_long_run_counts_whole_however_noisy_the_beats_around():
    assert acting(beats("V" * 5, NOISY, {"discordance_percent": [5] * 5})) == {}


def test_a_run_with_no_beats_around_it_counts():
    run = beats("VVV", each={"discordance_percent": [0] * 3}).every[AT : AT + 3]
    assert acting(Votes(run)) == {}


def test_the_rules_on_couplets_see_those_with_a_fusion_beat():
    assert acting(beats("FV")) == {"lone_couplet": [0, 1]}


def test_a_couplet_counts_among_many_ventricular_beats_or_beside_a_sure_one():
    assert acting(beats("VV" + "NNV" * 8)) == {}
    every = list(beats("VVNNV").every)
    every[AT + 4] = every[AT + 4]._replace(probability=0.95)
    assert acting(Votes(every)) == {}


def test_beats_without_the_measures_of_a_rule_count_as_voted():
    every = beats("AAANVVV", NOISY).every
    assert acting(Votes([one._replace(measures={"beat_likeness_percent": 80.0}) for one in every])) == {}


def test_real_sustained_ventricular_tachycardia_is_not_taken_for_noise(shared_data):
    recording = read(shared_data / "vfdb" / "421.hea")
    summary = analyse(replace(recording, channels=tuple(annotated_leads(recording))), kind="ecg").summary
    assert summary["checks"]["vt_vf"]["state"] in ("found", "possible")
    assert max(one["beats"] for one in summary["beats"]["ventricular"]["patterns"]) >= 50


def test_a_real_supraventricular_tachycardia_of_fifty_beats_is_flagged(shared_data):
    summary = analyse(shared_data / "mitdb" / "234.hea", kind="ecg").summary
    assert summary["checks"]["supraventricular_beats"]["state"] in ("found", "possible")
    finding = next(one for one in summary["findings"] if one["code"].startswith("supraventricular"))
    assert finding["attention"] and 840 < finding["start_s"] < 871
