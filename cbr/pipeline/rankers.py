"""Rankers made without a database: from a starter's generator or from a library export."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from importlib import import_module
from importlib.resources import files
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType
from typing import Any

from cbr.engine import Retriever
from cbr.pipeline import kept_fits, library_format
from cbr.pipeline.library_format import blaming, field, text
from cbr.pipeline.ranking import Ranker
from signals import kinds
from signals.errors import InputError
from signals.segment.types import Segment

STARTERS = {f"{kind}-starter": kind for kind in kinds.NAMES if find_spec(f"fixtures.{kind}_starter")}
"""The name and the kind of each starter library. A kind has one if `fixtures` has its generator."""


def starter_generator(kind_name: str) -> ModuleType:
    if kind_name not in STARTERS.values():
        raise InputError(
            f"There is no starter library of kind {kind_name}; use classes and cases of your own."
        )
    return import_module(f"fixtures.{kind_name}_starter")


@cache
def from_starter(kind_name: str, method: str = "learned") -> Ranker:
    name, classes = f"{kind_name}-starter", starter_generator(kind_name).CLASSES
    fit = partial(fit_starter, kind_name, method, recorded_choice(kind_name))
    retriever = kept_fits.kept(name, fit) if method == "learned" else fit()
    return Ranker(retriever, dict(enumerate(classes)), name, classes)


def fit_starter(
    kind_name: str, method: str = "learned", choice: Mapping[str, Any] | None = None
) -> Retriever:
    """A retriever fitted on a kind's starter. Its labels are the places of the classes in `CLASSES`."""
    generator = starter_generator(kind_name)
    return _fitted("", kind_name, method, generator.generate(), generator.CLASSES, choice).retriever


def recorded_choice(kind_name: str) -> dict[str, Any] | None:
    """What cross-validation chooses for the starter of this kind, as `python -m fixtures.choices` found it."""
    choices: dict[str, dict[str, Any]] = json.loads((files("fixtures") / "choices.json").read_bytes())
    return choices.get(kind_name)


def from_export(path: Path, method: str = "learned") -> Ranker:
    """A ranker fitted on a library export.

    The cases are numbered from 1 in the order of the export, without the retired ones.
    """
    if not path.is_file():
        raise InputError(f"There is no library export {path}; check the path.")
    cases = []
    with path.open("rb") as file, library_format.opened(file) as (about, exported):
        with blaming("The library"):
            kind = kinds.get(text(about, "kind"))
            listed = {text(told, "name"): told for told in about["classes"] if isinstance(told, dict)}
            classes = {
                name: (text(told, "description", ""), text(told, "group", ""))
                for name, told in listed.items()
            }
            stated = {name: library_format.meaning(told, kind) for name, told in listed.items()}
            rules_off = library_format.rules_off(about)
        for place, (fields, samples) in enumerate(exported, 1):
            with blaming(f"Case {place}"):
                segment = library_format.segment(fields, samples, kind.unit)
                kind.check(segment)
                if not field(fields, "retired", bool, False):
                    cases.append((text(fields, "label"), text(fields, "subject", "") or None, segment))
    meanings = {label: library_format.usual_meaning(kind, label) for label, _, _ in cases} | stated
    return replace(
        _fitted(path.stem, kind.name, method, cases, classes),
        meanings={name: meaning for name, meaning in meanings.items() if meaning},
        rules_off=tuple(rules_off),
    )


def _fitted(
    name: str,
    kind_name: str,
    method: str,
    cases: Sequence[tuple[str, str | None, Segment]],
    classes: Mapping[str, tuple[str, str]],
    choice: Mapping[str, Any] | None = None,
) -> Ranker:
    """A ranker fitted on these cases.

    Classes and subjects are numbered as a new database would, so that both give the same fit.
    """
    class_ids = {label: number for number, label in enumerate({**classes, **{case[0]: "" for case in cases}})}
    subject_ids = {who: number for number, who in enumerate(sorted({case[1] for case in cases if case[1]}))}
    retriever = Retriever(method, kind_name).fit(
        [segment for _, _, segment in cases],
        [class_ids[label] for label, _, _ in cases],
        [subject_ids.get(subject or "") for _, subject, _ in cases],
        case_ids=range(1, len(cases) + 1),
        groups={class_ids[label]: group for label, (_, group) in classes.items() if group},
        choice=choice,
    )
    return Ranker(retriever, {number: label for label, number in class_ids.items()}, name, classes)
