"""Each piece of the learned method against a slow, plain version or a peer."""

from itertools import product

import numpy as np
import pytest

from cbr.engine.features import generic
from cbr.engine.features.resampling import padded_rows, resampled
from cbr.engine.learned import convolutions, projections
from cbr.engine.learned.calibration import Calibration, calibrate, conformal_thresholds
from cbr.engine.learned.forest import grow_forest, leaf_mates, list_by_leaf
from cbr.engine.learned.sampling import capped_sample, draw_folds, proportional_sample
from cbr.engine.learned.search import lay_out, leaf_votes, shortlist
from cbr.engine.sequences import as_segments


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def test_the_shortlist_is_exact_across_blocks_and_has_every_class(rng):
    points, queries = (rng.normal(size=(count, 6)).astype(np.float32) for count in (5000, 7))
    labels, hidden = rng.integers(5, size=5000), rng.random(5000) < 0.3
    points[labels == 4] += 20
    blocks = [
        lay_out(points[part], labels[part], labels[part] * 0) for part in (slice(4990), slice(4990, None))
    ]
    listed = shortlist(queries, 2, blocks, hidden)
    for query, positions, squares in zip(queries, listed.positions, listed.squares, strict=True):
        exact = np.where(hidden, np.inf, ((points - query) ** 2).sum(axis=1))
        present = positions[np.isfinite(squares)]
        assert positions[:48].tolist() == np.argsort(exact)[:48].tolist()
        assert squares[np.isfinite(squares)] == pytest.approx(exact[present], rel=1e-5)
        assert np.where(labels == 4, exact, np.inf).argmin() in present
        assert len(set(present)) == len(present)


def test_leaf_votes_are_those_of_walking_each_tree(rng):
    table = rng.normal(size=(2005, 4)).astype(np.float32)
    cases, queries, hidden = table[5:], table[:5], rng.random(2000) < 0.2
    forest = grow_forest(cases, (cases[:, 0] > 0).astype(int), 3, rng)
    roots, columns, cuts, children = (
        forest.arrays[name] for name in ("roots", "columns", "cuts", "children")
    )

    def walk(row, node):
        while children[2 * node] != node:
            node = children[2 * node + (row[columns[node]] > cuts[node])]
        return node

    walked = np.array([[walk(row, root) for root in roots] for row in table])
    expected, found = np.zeros((2, 5, 2000))
    for query, tree in product(range(5), range(3)):
        mates = (walked[5:, tree] == walked[query, tree]) & ~hidden
        expected[query] += mates / max(1, mates.sum()) / 3
    blocks = [{**list_by_leaf(forest.leaves(part)), "position_of": part} for part in np.split(cases, [1900])]
    votes = leaf_votes(forest.leaves(queries), blocks, hidden)
    np.add.at(found, (votes.rows, votes.positions), votes.weights)
    assert found == pytest.approx(expected)
    assert np.bincount(walked.ravel()).max() < 60, "leaves stay small where one class reigns"


def test_the_nca_gradient_is_the_slope_of_its_loss(rng):
    rows, axes, labels, sources = (
        rng.normal(size=(30, 4)),
        rng.normal(size=(4, 2)),
        np.arange(30) % 3,
        np.arange(30) // 5,
    )

    def loss(trial):
        points = rows @ trial
        chances = np.exp(-((points[:, None] - points) ** 2).sum(axis=2)) * (sources[:, None] != sources)
        return -np.log(
            (chances * (labels[:, None] == labels)).sum(axis=1) / chances.sum(axis=1) + 0.002
        ).mean()

    slopes = [(loss(axes + step) - loss(axes - step)) / 2e-6 for step in 1e-6 * np.eye(8).reshape(8, 4, 2)]
    assert projections._nca_gradient(rows, labels, sources, axes).ravel() == pytest.approx(slopes, abs=1e-5)


@pytest.mark.parametrize("shape", [(40, 90), (90, 12)])
def test_the_ridge_axis_is_that_of_leaving_each_case_out(rng, shape):
    labels = np.arange(shape[0]) % 2
    rows = rng.normal(size=shape) + 0.5 * labels[:, None]
    rows -= rows.mean(axis=0)

    def solved(penalty, kept):
        centred = rows[kept] - rows[kept].mean(axis=0)
        return np.linalg.solve(centred.T @ centred + penalty * np.eye(shape[1]), centred.T @ labels[kept])

    def error(penalty):
        return sum(
            ((rows[~kept] - rows[kept].mean(axis=0)) @ solved(penalty, kept) + labels[kept].mean() - label)
            ** 2
            for kept, label in zip(~np.eye(len(rows), dtype=bool), labels, strict=True)
        )

    expected = solved(min(shape[1] * np.logspace(-2, 1.5, 8), key=error), slice(None))
    found = projections.ridge_axes(rows, labels)[:, 0]
    assert np.abs(found) == pytest.approx(np.abs(expected) * 2**0.5, abs=1e-5)


@pytest.mark.parametrize("number", [0, 2])
def test_convolutions_are_numpys_correlations(rng, number):
    waves = rng.normal(size=(3, 60)).astype(np.float32)
    drawn = convolutions.draw_convolutions(waves, rng)
    pooled = convolutions.convolve(waves, drawn).reshape(3, -1, 8, 84)[1, 2 * number]
    dilation, levels = drawn["dilations"][number], drawn["levels"][2 * number]
    triangle = np.convolve(np.ones(dilation), np.ones(dilation)) / dilation**2
    smooth = np.convolve(np.pad(waves[1], dilation - 1, "edge"), triangle, "valid")
    spread = np.zeros((84, 8 * dilation + 1))
    spread[:, ::dilation] = convolutions._KERNELS
    responses = np.array([np.correlate(smooth, kernel, "same") for kernel in spread])
    for kernel in (0, 41, 83):
        response, rivals = responses[kernel], responses[kernel % 14 :: 14]
        above = [response[response > level] - level for level in levels[:, kernel]]
        expected = [len(one) / 60 for one in above] + [one.sum() / (len(one) + 1) for one in above[1::2]]
        won, lost = response > rivals.max(axis=0) - 1e-3, response < rivals.min(axis=0) + 1e-3
        assert pooled[:, kernel] == pytest.approx(
            [*expected, abs(response[won].sum()) ** 0.5, lost.sum() ** 0.5], abs=1e-4
        )


def test_resampling_interpolates_short_rows_and_averages_long_ones(rng):
    short, buzz = rng.normal(size=7), np.tile([1.0, -1.0], 231)
    found = resampled(*padded_rows([short, buzz]), 24)
    assert found[0] == pytest.approx(np.interp(np.linspace(0, 6, 24), np.arange(7), short))
    assert np.abs(found[1]).max() < 0.1


def test_descriptors_do_not_depend_on_the_batch(rng):
    segments = as_segments([rng.normal(70, 5, length) for length in (1, 2, 3, 9, 40)])
    together = generic.describe(segments, 24)
    for row, segment in enumerate(segments):
        for family, columns in generic.describe([segment], 24).items():
            assert columns[0] == pytest.approx(together[family][row], abs=1e-9), (family, row)


def test_calibration_finds_a_known_power(rng):
    shares = rng.dirichlet(np.ones(4), 6000)
    chances = Calibration(0.03, 2.0).probabilities(shares)
    truth = (chances.cumsum(axis=1) < rng.random((6000, 1))).sum(axis=1)
    assert np.abs(calibrate(shares, truth, np.ones(6000))[0].probabilities(shares) - chances).mean() < 0.01


def test_conformal_thresholds_are_by_class_and_zero_for_too_few():
    truth = np.repeat([0, 1, 2], [99, 19, 8])
    own = np.concatenate([np.arange(1, 100) / 100, np.arange(1, 20) / 1000, np.ones(8)])
    assert conformal_thresholds(np.tile(own[:, None], 3), truth) == pytest.approx([0.1, 0.002, 0])


def test_folds_keep_subjects_whole_unless_they_are_the_classes():
    labels, subjects = np.arange(240) % 3, np.arange(240) // 30
    folds = draw_folds(labels, subjects)
    assert folds.by_subject
    assert len(set(zip(subjects, folds.fold_of, strict=True))) == 8
    assert np.bincount(folds.fold_of).tolist() == [60] * 4
    for useless in (subjects, subjects * 0, subjects * 0 - 1):
        folds = draw_folds(subjects, useless)
        assert not folds.by_subject
        assert len(set(zip(subjects, folds.fold_of, strict=True))) == 8 * 4


def test_samples_spare_rare_classes(rng):
    labels = np.repeat([0, 1, 2], [9000, 990, 10])
    assert np.bincount(labels[capped_sample(labels, 1010, rng)]).tolist() == [500, 500, 10]
    assert np.bincount(labels[proportional_sample(labels, 1000, rng)]).tolist() == [900, 99, 10]


def test_in_a_crowded_leaf_a_few_cases_stand_for_all():
    """One tree: a leaf of 600 cases, of which the last third has another label, and a later block of 6 more."""
    blocks = [
        {**list_by_leaf(np.zeros((count, 1), np.int32)), "position_of": np.arange(count)}
        for count in (600, 6)
    ]
    labels = np.repeat([0, 1, 2], [400, 200, 6])
    votes = leaf_votes(np.zeros((1, 1), np.int32), blocks, None)
    assert len(votes.rows) == 18
    assert votes.tally(labels, 1, 3)[0] == pytest.approx(np.array([400, 200, 6]) / 606)
    assert leaf_mates(np.zeros((1, 1), np.int32), blocks[0])[1].tolist() == list(range(600))
