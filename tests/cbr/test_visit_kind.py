"""A recording as a visit, and the similarity of visits."""

import numpy as np
import pytest

from cbr import analyse
from cbr.engine import METHODS, Retriever
from cbr.pipeline.summary import MEASURES, figures, measure_in_words, visit_of
from signals.errors import InputError
from signals.kinds.visit import KIND, Protocol, has_typical_breath, protocol_of
from signals.recording import Marker
from tests.visits import CONTROL, at_rest, invented_visit

pytestmark = pytest.mark.usefixtures("small_starters")


def described(phase="", **given):
    result = analyse(**given)
    return visit_of(result.interpretation, result.summary, phase), result


def test_a_visit_has_the_figures_and_the_breath_classes_of_its_summary():
    visit, result = described(source=at_rest(CONTROL), age=51, sex="male")
    KIND.check(visit)
    shared = {
        name: value for name, value in figures(result.summary).items() if name in KIND.measures and value
    }
    assert len(shared) > 6
    assert {name: visit.context[name] for name in shared} == pytest.approx(shared)
    assert (visit.context["age_years"], visit.context["female"]) == (51, 0)
    labels = [one.counted for one in result.breaths.counts if one.counted]
    assert visit.context["normal_share"] == pytest.approx(labels.count("normal") / len(labels))
    assert visit.context["repeated_share"] == pytest.approx(
        np.mean(np.equal(labels[1:], labels[:-1])), abs=0.05
    )
    typical = result.summary["breathing"]["typical"]["median_bpm"]
    assert visit.samples - visit.context["mean_bpm"] == pytest.approx(typical)
    # Estimated breaths cannot be inverted, and there was no test.
    assert not {"inverted_share", "ei_ratio", "valsalva_ratio", "systolic_mmhg"} & set(visit.context)


def test_measures_are_captioned_as_in_the_summary():
    for name in KIND.measures.keys() & MEASURES.keys():
        assert KIND.measures[name] == (MEASURES[name].caption, MEASURES[name].unit)
    assert [measure_in_words(name, {"af_share": 0.0}) for name in ("af_share", "rmssd_ms")] == ["0%", "–"]


def test_fibrillation_leaves_out_what_it_cannot_give():
    visit, _ = described(rr_ms=np.random.default_rng(0).uniform(450, 1100, 200))
    assert visit.context["af_share"] > 0.8
    assert set(visit.measures) == {"mean_bpm", "af_share"}
    assert not has_typical_breath(visit)


def test_a_phase_is_measured_by_itself_under_its_own_protocol():
    recording = at_rest(markers=[Marker(0, "Rest"), Marker(70, "Standing")], length_s=140)
    whole, result = described(source=recording)
    rest, standing = (visit_of(result.interpretation, result.summary, name) for name in ("rest", "Standing"))
    assert list(map(protocol_of, (whole, rest, standing))) == [
        Protocol.REST | Protocol.UPRIGHT,
        Protocol.REST,
        Protocol.UPRIGHT,
    ]
    assert [one.context["rmssd_ms"] for one in (rest, standing)] == [
        one["rmssd_ms"] for one in result.summary["phases"]
    ]
    assert "ratio_30_15" in standing.context.keys() & whole.context.keys() - rest.context.keys()
    with pytest.raises(InputError, match="choose one of Rest, Standing, or the whole"):
        visit_of(result.interpretation, result.summary, "Tilt")


def test_a_missing_measure_is_not_taken_for_a_low_one():
    visits = [invented_visit(seed, low=seed % 2) for seed in range(40)]
    retriever = Retriever(kind="visit").fit(visits, [seed % 2 for seed in range(40)])
    lacking, nought = (
        invented_visit(99, rmssd_ms=value, swing_bpm=value, mean_bpm=60) for value in (None, 0)
    )
    assert retriever.predict([lacking, nought]).tolist() == [0, 1]


@pytest.mark.parametrize("method", ["learned", *list(METHODS)[-2:]])
def test_like_is_compared_with_like_while_six_people_have_the_protocol(method, tmp_path):
    protocols = [Protocol.REST] * 14 + [Protocol.PACED] * 6
    visits = [invented_visit(seed, one == Protocol.PACED, one) for seed, one in enumerate(protocols)]
    Retriever(method, "visit").fit(visits, [one.name for one in protocols], range(20)).save(tmp_path)
    retriever, query = Retriever.load(tmp_path), invented_visit(0, protocol=Protocol.PACED)
    assert {one.label for one in retriever.retrieve(query, 10)} == {"PACED"}
    assert retriever.predict([query, visits[0]]).tolist() == ["PACED", "REST"]
    assert "REST" in {one.label for one in retriever.updated(removed=[19]).retrieve(query, 10)}
