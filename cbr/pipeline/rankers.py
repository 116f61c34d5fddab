"""Rankers made without a database: from a starter's generator or from a library export."""

from collections.abc import Mapping, Sequence
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType

from cbr.engine import Retriever
from cbr.pipeline import library_format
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
    generator = starter_generator(kind_name)
    return _fitted(f"{kind_name}-starter", kind_name, method, generator.generate(), generator.CLASSES)


def from_export(path: Path, method: str = "learned") -> Ranker:
    """The cases are numbered from 1 in the order of the export, without the retired ones."""
    if not path.is_file():
        raise InputError(f"There is no library export {path}; check the path.")
    cases = []
    with path.open("rb") as file, library_format.opened(file) as (about, exported):
        with blaming("The library"):
            kind = kinds.get(text(about, "kind"))
            classes = {
                text(told, "name"): (text(told, "description", ""), text(told, "group", ""))
                for told in about["classes"]
                if isinstance(told, dict)
            }
        for place, (fields, samples) in enumerate(exported, 1):
            with blaming(f"Case {place}"):
                segment = library_format.segment(fields, samples, kind.unit)
                kind.check(segment)
                if not field(fields, "retired", bool, False):
                    cases.append((text(fields, "label"), text(fields, "subject", "") or None, segment))
    return _fitted(path.stem, kind.name, method, cases, classes)


def _fitted(
    name: str,
    kind_name: str,
    method: str,
    cases: Sequence[tuple[str, str | None, Segment]],
    classes: Mapping[str, tuple[str, str]],
) -> Ranker:
    """Classes and subjects are numbered as a new database would, so that both give the same fit."""
    class_ids = {label: number for number, label in enumerate({**classes, **{case[0]: "" for case in cases}})}
    subject_ids = {who: number for number, who in enumerate(sorted({case[1] for case in cases if case[1]}))}
    retriever = Retriever(method, kind_name).fit(
        [segment for _, _, segment in cases],
        [class_ids[label] for label, _, _ in cases],
        [subject_ids.get(subject or "") for _, subject, _ in cases],
        case_ids=range(1, len(cases) + 1),
        groups={class_ids[label]: group for label, (_, group) in classes.items() if group},
    )
    return Ranker(retriever, {number: label for label, number in class_ids.items()}, name, classes)
