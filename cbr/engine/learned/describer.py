"""Segments as rows of standardised descriptors, with nothing missing."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from cbr.engine import features
from cbr.engine.features import published
from cbr.engine.features.base import Columns, FeatureSet
from cbr.engine.matcher import Arrays
from cbr.engine.scan import highest
from signals.arrays import Floats, Ints
from signals.errors import InputError
from signals.segment.types import Segment

_FEWEST_POINTS, _MOST_POINTS = 24, 512
_SAMPLES_AT_ONCE = 500_000
_ANCHORS, _DONORS = 1024, 5
_FARTHEST = 12.0  # standard deviations
_FEWEST_TO_SHOW_SPREAD = 6
_CONTEXT = "context"


@dataclass(frozen=True, eq=False)
class Described:
    """`table` has a row of descriptors per segment, `waves` its curve for the convolutions (or no columns).

    A fit places each case many times, so it keeps what the convolutions gave in `patterns`.
    """

    table: Floats
    waves: Floats
    patterns: Floats | None = None

    def __len__(self) -> int:
        return len(self.table)

    def __getitem__(self, rows: Ints | slice) -> "Described":
        patterns = None if self.patterns is None else self.patterns[rows]
        return Described(self.table[rows], self.waves[rows], patterns)


@dataclass(frozen=True, eq=False)
class Describer:
    """`settings["widths"]` lists the families in the table, in order, each with its number of columns."""

    settings: Mapping[str, Any]
    arrays: Arrays

    @property
    def feature_set(self) -> FeatureSet:
        return features.FEATURE_SETS[self.settings["features"]]

    @property
    def captions(self) -> list[str]:
        """The caption of each column's family."""
        known = {_CONTEXT: "Context", **published.CAPTIONS, **self.feature_set.captions}
        return [known.get(name, name) for name, width in self.settings["widths"] for _ in range(width)]

    @property
    def askable(self) -> Ints:
        """The columns that trees may split on."""
        names = [name for name, width in self.settings["widths"] for _ in range(width)]
        allowed = np.flatnonzero([name not in self.feature_set.looks_only for name in names])
        return allowed if len(allowed) else np.arange(len(names))

    def describe(self, segments: Sequence[Segment]) -> Described:
        raw = _raw(segments, self.settings)
        return Described(self._completed(self._standardised(raw.table)), raw.waves)

    def without(self, families: Sequence[str]) -> tuple["Describer", Ints]:
        """The describer without some of the published families, and the columns that it keeps."""
        widths = self.settings["widths"]
        columns = np.flatnonzero([name not in families for name, width in widths for _ in range(width)])
        settings = {
            **self.settings,
            "published": [name for name in self.settings["published"] if name not in families],
            "widths": [[name, width] for name, width in widths if name not in families],
        }
        return Describer(settings, {name: one[..., columns] for name, one in self.arrays.items()}), columns

    def _standardised(self, table: Floats) -> Floats:
        scaled = (table - self.arrays["centre"]) * self.arrays["gain"]
        return np.clip(scaled, -_FARTHEST, _FARTHEST).astype(np.float32)

    def _completed(self, table: Floats) -> Floats:
        """What a row lacks becomes the median of the complete cases nearest to it in what it has."""
        gaps = np.isnan(table)
        if not gaps.any():
            return table
        anchors, weights = self.arrays["anchors"], self.arrays["emphasis"] ** 2
        lacking = np.flatnonzero(gaps.any(axis=1))
        for rows in np.array_split(lacking, 1 + len(lacking) // 4096):
            known = np.nan_to_num(table[rows])
            nearness = 2 * (known * weights) @ anchors.T - (~gaps[rows] * weights) @ (anchors**2).T
            usual = np.median(anchors[highest(nearness, _DONORS)], axis=1)
            table[rows] = np.where(gaps[rows], usual, known)
        return table


def fit_describer(
    cases: Sequence[Segment], kind: str | None, options: Mapping[str, Any], rng: np.random.Generator
) -> tuple[Describer, Described]:
    settings = _settings(cases, kind, options)
    raw = _raw(cases, settings)
    table = np.ma.masked_invalid(raw.table.astype(float))
    centre, spread = table.mean(axis=0).filled(0.0), table.std(axis=0).filled(0.0)
    # A column that hardly varies holds rounding error, and one that is mostly missing holds guesses.
    useful = (spread > 1e-3 * np.abs(centre) + 1e-30) & (table.count(axis=0) >= len(cases) / 10)
    if len(cases) < _FEWEST_TO_SHOW_SPREAD:
        useful, spread = table.count(axis=0) > 0, np.hypot(spread, 0.3 + 0.1 * np.abs(centre))
    emphasis = features.FEATURE_SETS[settings["features"]].emphasis
    shares = [[emphasis.get(name, 1.0) / np.sqrt(width)] * width for name, width in settings["widths"]]
    arrays = {
        "centre": centre,
        "gain": useful / np.where(useful, spread, 1.0),
        "emphasis": np.concatenate(shares).astype(np.float32),
    }
    describer = Describer(settings, arrays)
    standard = describer._standardised(raw.table)
    shuffled = rng.permutation(len(cases))
    gaps = np.isnan(standard[:, useful]).sum(axis=1)[shuffled]
    fullest = shuffled[gaps <= np.quantile(gaps, 0.1)][:_ANCHORS]
    arrays["anchors"] = np.nan_to_num(standard[fullest])
    return describer, Described(describer._completed(standard), raw.waves)


def _settings(cases: Sequence[Segment], kind: str | None, options: Mapping[str, Any]) -> dict[str, Any]:
    suited = features.suited_to(cases, kind)
    feature_set = features.FEATURE_SETS[suited]
    added, without = list(options.get("with", ())), set(options.get("without", ()))
    for name in added:
        if name not in published.CAPTIONS:
            raise InputError(f"There is no descriptor {name!r}; choose from {', '.join(published.CAPTIONS)}.")
    length = np.median([len(one.samples) for one in cases])
    keys = Counter(key for one in cases for key in one.context) if feature_set.plain_context else Counter()
    settings = {
        "kind": kind,
        "features": suited,
        "points": int(np.clip(length, _FEWEST_POINTS, _MOST_POINTS)),
        "context": sorted(key for key, count in keys.items() if count >= len(cases) / 2),
        "published": added,
        "published_rate_hz": float(np.nan_to_num(np.median([one.rate_hz for one in cases]), posinf=0)),
        "waveform": None if feature_set.waveform in without else feature_set.waveform,
    }
    families = _families(cases[:1], settings)
    if unknown := sorted(without - {*families, *published.CAPTIONS, _CONTEXT}):
        raise InputError(f"There is no descriptor {unknown[0]!r}; choose from {', '.join(families)}.")
    if feature_set.emphasis.get(feature_set.waveform or "") == 0:
        without.add(feature_set.waveform)
    widths = [[name, columns.shape[1]] for name, columns in families.items() if name not in without]
    if not widths:
        raise InputError("Every descriptor is switched off; leave one at least.")
    return {**settings, "widths": widths}


def _families(segments: Sequence[Segment], settings: Mapping[str, Any]) -> Columns:
    feature_set = features.FEATURE_SETS[settings["features"]]
    families = feature_set.describe(segments, settings["points"])
    if keys := settings["context"]:
        families[_CONTEXT] = np.array([[one.context.get(key, np.nan) for key in keys] for one in segments])
    if settings["published"] and "published_rate_hz" in settings:  # which the first release did not store
        segments = published.comparable(segments, settings["published_rate_hz"], feature_set.scale_matters)
    return families | published.describe(segments, settings["published"], settings["kind"])


def _raw(segments: Sequence[Segment], settings: Mapping[str, Any]) -> Described:
    step = max(1, _SAMPLES_AT_ONCE // max(64, *(len(one.samples) for one in segments)))
    tables, waves = [], []
    for start in range(0, len(segments), step):
        families = _families(segments[start : start + step], settings)
        table = np.concatenate([families[name] for name, _ in settings["widths"]], axis=1, dtype=np.float32)
        table[np.isinf(table)] = np.nan
        tables.append(table)
        waves.append(families[settings["waveform"]] if settings["waveform"] else table[:, :0])
    return Described(np.concatenate(tables), np.nan_to_num(np.concatenate(waves, dtype=np.float32)))
