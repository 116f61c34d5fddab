"""Deciding on groups of like segments, on a synthetic recording."""

import numpy as np
import pytest
from django.urls import reverse

from cbr.models.samples import pack
from cbr.services.review import decisions, gallery
from tests.world import MARKUP


@pytest.fixture
def two_shapes(client, clinician, analysis):
    """All twenty breaths are suggested as normal, but the last six are made to fall."""
    for found in analysis.diagnoses.filter(number__gt=14):
        found.samples = pack(np.linspace(90, 60, 12) + found.number / 10)
        found.save()
    client.force_login(clinician, "django.contrib.auth.backends.ModelBackend")
    return reverse("analyses:gallery", args=[analysis.pk])


def decided(analysis):
    rows = decisions.current(analysis).values_list("diagnosis__number", "label", "reason")
    return {number: (label, reason) for number, label, reason in rows}


def test_a_group_is_accepted_relabelled_or_marked_in_one_step(client, analysis, two_shapes):
    usual, falling = gallery.groups(analysis, "normal")
    assert sorted(falling.numbers) == list(range(15, 21))
    client.post(two_shapes, {"group": usual.key, "ticked": usual.shown, "action": "accept"})
    client.post(
        two_shapes, {"group": falling.key, "ticked": falling.shown, "action": "relabel", "label": "no-rise"}
    )
    assert decided(analysis) == {n: ("normal", "") if n <= 14 else ("no-rise", "shape") for n in range(1, 21)}
    ticked = [number for number in falling.shown if number != 20]
    page = client.post(
        two_shapes, {"group": falling.key, "ticked": ticked, "action": "artefact"}, follow=True
    )
    assert "5 decided: artefact" in page.text
    assert decided(analysis)[20] == ("no-rise", "shape")


def test_a_group_spares_single_overrides_and_notes_but_not_its_own_earlier_decision(
    client, clinician, analysis, two_shapes
):
    _, falling = gallery.groups(analysis, "normal")
    decisions.decide(clinician, analysis, [15], "inverted", reason="shape", note="Mine")
    decisions.decide(clinician, analysis, [16], note="Looked at closely")
    group = {"group": falling.key, "ticked": falling.shown}
    client.post(two_shapes, group | {"action": "relabel", "label": "no-rise"}, follow=True)
    page = client.post(two_shapes, group | {"action": "accept"}, follow=True).text
    assert "Decided on 4 of" in page and "2 with an override or a note of their own were left" in page
    assert decided(analysis) == {15: ("inverted", "shape")} | dict.fromkeys(range(16, 21), ("normal", ""))
    assert set(decisions.current(analysis).values_list("note", flat=True)) == {
        "Mine",
        "Looked at closely",
        "",
    }


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"group": "0"}, "formed anew"),
        ({"action": "relabel"}, "No class is chosen"),
        ({"ticked": []}, "Choose between"),
    ],
)
def test_a_refusal_decides_nothing(client, analysis, two_shapes, changes, cause):
    group = gallery.groups(analysis, "normal")[0]
    page = client.post(two_shapes, {"group": group.key, "ticked": group.shown, "action": "accept"} | changes)
    assert cause in page.text
    assert not decided(analysis)


def test_a_clinician_reads_the_classes_with_examples_and_no_subjects(client, analysis, two_shapes):
    analysis.library.classes.filter(name="normal").update(description=MARKUP)
    page = client.get(reverse("analyses:guide", args=[analysis.library_id])).text
    assert page.count("<polyline") == 4 * 4
    assert "&lt;img" in page and MARKUP not in page and "shapes-1" not in page
