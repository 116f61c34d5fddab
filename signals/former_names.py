"""Keeps every released import path working after its module or name has moved.

The table serves all the packages. It lives in the lowest, and holds only text, so it imports none of them.
"""

import sys
from collections.abc import Sequence
from functools import partial
from importlib import import_module
from importlib.abc import Loader
from importlib.machinery import ModuleSpec, PathFinder
from pkgutil import resolve_name
from types import ModuleType
from typing import Any

# `module` stands for a module with all below it, and `module:name` for one name in a released module.
MOVED = {
    "cbr.services.access": "cbr.services.base.access",
    "cbr.services.accounts": "cbr.services.admin.accounts",
    "cbr.services.analyses": "cbr.services.analysis.analyses",
    "cbr.services.analyses:options_from": "signals.segment.types:SegmentOptions.from_dict",
    "cbr.services.audits.findings": "cbr.services.audits.reading",
    "cbr.services.backup": "cbr.services.admin.backup",
    "cbr.services.batches": "cbr.services.analysis.batches",
    "cbr.services.case_arrays": "cbr.services.library.case_arrays",
    "cbr.services.case_tables": "cbr.services.library.case_tables",
    "cbr.services.cases": "cbr.services.library.cases",
    "cbr.services.curation.condensing": "cbr.services.upkeep.condensing",
    "cbr.services.curation.erasure": "cbr.services.erasure.erasure",
    "cbr.services.curation.health": "cbr.services.upkeep.health",
    "cbr.services.curation.labelling": "cbr.services.upkeep.labelling",
    "cbr.services.curation.labelling_groups": "cbr.services.upkeep.labelling_groups",
    "cbr.services.curation.library_format": "cbr.pipeline.library_format",
    "cbr.services.curation.maps": "cbr.services.upkeep.maps",
    "cbr.services.curation.mentions": "cbr.services.erasure.mentions",
    "cbr.services.curation.retention": "cbr.services.review.retention",
    "cbr.services.curation.review": "cbr.services.review.proposals",
    "cbr.services.curation.surveys": "cbr.services.upkeep.surveys",
    "cbr.services.decisions": "cbr.services.review.decisions",
    "cbr.services.diagnosis": "cbr.services.analysis.diagnosis",
    "cbr.services.diagnosis:Differential": "cbr.services.analysis.diagnosis:Answer",
    "cbr.services.diagnosis:Finding": "cbr.pipeline.ranking:Differential",
    "cbr.services.diagnosis:NEIGHBOURS_SHOWN": "cbr.pipeline.ranking:NEIGHBOURS_SHOWN",
    "cbr.services.diagnosis:RankedClass": "cbr.pipeline.ranking:RankedClass",
    "cbr.services.diagnosis:SimilarCase": "cbr.pipeline.ranking:SimilarCase",
    "cbr.services.ecg_records": "cbr.services.library.wfdb_records",
    "cbr.services.evidence": "cbr.services.analysis.evidence",
    "cbr.services.files": "cbr.services.base.files",
    "cbr.services.findings": "cbr.services.analysis.time_course",
    "cbr.services.index_store": "cbr.services.library.index_store",
    "cbr.services.indexing": "cbr.services.library.indexing",
    "cbr.services.installation": "cbr.services.admin.installation",
    "cbr.services.job_control": "cbr.services.admin.job_control",
    "cbr.services.lab.artefacts": "cbr.services.recordings.artefacts",
    "cbr.services.libraries": "cbr.services.library.libraries",
    "cbr.services.libraries:get_or_create": "cbr.services.library.lookup:get_or_create",
    "cbr.services.libraries:named": "cbr.services.library.lookup:named",
    "cbr.services.mitdb": "cbr.services.library.downloads",
    "cbr.services.mitdb:CREDIT": "cbr.services.library.public_sets:MITDB_CREDIT",
    "cbr.services.names": "cbr.services.base.names",
    "cbr.services.pressure": "cbr.services.analysis.pressure",
    "cbr.services.pressure.indices:outdate": "cbr.services.recordings.artefacts:outdate_pressure",
    "cbr.services.previews": "cbr.services.uploads.previews",
    "cbr.services.readiness": "cbr.services.admin.readiness",
    "cbr.services.recordings": "cbr.services.recordings.recordings",
    "cbr.services.snapshots": "cbr.services.library.snapshots",
    "cbr.services.spreadsheets": "cbr.services.base.spreadsheets",
    "cbr.services.starters": "cbr.services.library.starters",
    "cbr.services.tokens": "cbr.services.admin.tokens",
    "cbr.services.trail": "cbr.services.base.trail",
    "cbr.services.upload_files": "cbr.services.uploads.upload_files",
    "cbr.services.upload_reading": "cbr.services.uploads.upload_reading",
    "cbr.services.uploads": "cbr.services.uploads.uploads",
    "signals.recording:Role": "signals.recording:ChannelRole",
    "signals.segment.beats": "signals.segment.heart.r_waves",
    "signals.segment.breathing": "signals.segment.breathing.sources",
    "signals.segment.breaths": "signals.segment.breathing.cutting",
    "signals.segment.ecg_beats": "signals.segment.ecg.cutting",
    "signals.segment.ecg_conduction": "signals.segment.ecg.conduction",
    "signals.segment.ecg_likeness": "signals.segment.ecg.likeness",
    "signals.segment.ecg_rhythm": "signals.segment.ecg.prematurity",
    "signals.segment.ecg_waves": "signals.segment.ecg.alignment",
    "signals.segment.heart": "signals.segment.heart.rate",
    "signals.segment.onsets": "signals.segment.breathing.onsets",
    "signals.segment.pulse_beats": "signals.segment.heart.pulse_waves",
    "signals.segment.pulses": "signals.segment.pulse.pulses",
    "signals.segment.waves": "signals.segment.conditioning",
    "signals.synthesis.templates:BeatSurvey": "signals.synthesis.templates:BeatTemplates",
    "signals.synthesis.templates:survey_beats": "signals.synthesis.templates:beat_templates",
    "webui.accounts": "webui.admin.accounts",
    "webui.analyses": "webui.analysis",
    "webui.analyses.views:subject": "webui.analysis.subject:subject",
    "webui.curation.erasure": "webui.erasure.views",
    "webui.curation.review": "webui.review.views",
    "webui.descriptors": "webui.analysis.descriptors",
    "webui.jobs": "webui.admin.jobs",
    "webui.pressure": "webui.analysis.pressure",
    "webui.surveys": "webui.upkeep",
    "webui.surveys.figures": "webui.analysis.group_charts",
}


def _is_package_now(module: str) -> bool:
    """Whether a released module became a package, with its content in a module below."""
    return MOVED.get(module, "").startswith(f"{module}.")


def _present_module(module: str) -> str:
    if module in MOVED or "." not in module:
        return MOVED.get(module, module)
    parent, _, name = module.rpartition(".")
    return module if _is_package_now(parent) else f"{_present_module(parent)}.{name}"


def _moved_names() -> dict[str, dict[str, str]]:
    """The names that have left each of today's modules, and where they are."""
    by_module: dict[str, dict[str, str]] = {module: {} for module in MOVED if _is_package_now(module)}
    for former, present in MOVED.items():
        module, _, name = former.partition(":")
        if name:
            by_module.setdefault(_present_module(module), {})[name] = present
    return by_module


_MOVED_NAMES = _moved_names()


def _moved_attribute(module: str, name: str) -> Any:
    if name in _MOVED_NAMES[module]:
        return resolve_name(_MOVED_NAMES[module][name])
    # Python asks a package for an attribute before it imports the module of that name.
    if (
        _is_package_now(module)
        and name[0] != "_"
        and not PathFinder.find_spec(name, sys.modules[module].__path__)
    ):
        return getattr(import_module(MOVED[module]), name)
    raise AttributeError(f"module {module!r} has no attribute {name!r}")


class _Alias(Loader):
    """Gives the present module itself, so that both paths share one state."""

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(_present_module(module.__name__))


class _WithMovedNames(Loader):
    def __init__(self, loader: Loader) -> None:
        self._loader = loader

    def exec_module(self, module: ModuleType) -> None:
        self._loader.exec_module(module)
        vars(module)["__getattr__"] = partial(_moved_attribute, module.__name__)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._loader, name)


class _Finder:
    def find_spec(self, name: str, path: Sequence[str] | None, target: object = None) -> ModuleSpec | None:
        if name in _MOVED_NAMES and (spec := PathFinder.find_spec(name, path)) and spec.loader:
            spec.loader = _WithMovedNames(spec.loader)
            return spec
        return None if _present_module(name) == name else ModuleSpec(name, _Alias())


def install() -> None:
    sys.meta_path.insert(0, _Finder())
