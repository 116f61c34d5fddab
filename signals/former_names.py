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
    "cbr.pipeline.episodes": "cbr.pipeline.interpretation._episodes",
    "cbr.pipeline.episodes:covered_s": "cbr.pipeline._released:covered_s",
    "cbr.services.access": "cbr.services.base.access",
    "cbr.services.accounts": "cbr.services.admin.accounts",
    "cbr.services.analyses": "cbr.services.analysis.analyses",
    "cbr.services.analyses:options_from": "signals.segment.types:SegmentOptions.from_dict",
    "cbr.services.analysis.summaries:timeline_of": "cbr.services.analysis._interpreted:newest_timeline",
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
    "webui.analysis.report:results_csv": "webui.analysis._segments_csv:results_csv",
    "webui.curation.erasure": "webui.erasure.views",
    "webui.curation.review": "webui.review.views",
    "webui.descriptors": "webui.analysis.descriptors",
    "webui.jobs": "webui.admin.jobs",
    "webui.pressure": "webui.analysis.pressure",
    "webui.surveys": "webui.upkeep",
    "webui.surveys.figures": "webui.analysis.group_charts",
}

_INTERPRETATION, _SUMMARY, _ADAPTED = (
    "cbr.pipeline.interpretation",
    "cbr.pipeline.summary",
    "cbr.pipeline._released",
)

# For a released module whose names have been shared out: where each went, as `former=present` if it was renamed.
SHARED_OUT = {
    "cbr.pipeline.guard": {"cbr.pipeline._examination": "RankedRecording", _ADAPTED: "rank_recording"},
    "cbr.pipeline.rhythm": {
        _INTERPRETATION: "Episode Rhythm",
        _ADAPTED: "FirstClass check_rhythm rhythm_from",
    },
    _SUMMARY: {_INTERPRETATION: "Reading=Vote Readings=Votes", _ADAPTED: "Material summarise"},
    f"{_SUMMARY}.assembly": {_SUMMARY: "Summarised VERSION", _ADAPTED: "summarise"},
    f"{_SUMMARY}.autonomic": {
        f"{_SUMMARY}._breathing": "SIX_A_MINUTE deep_breathing",
        f"{_SUMMARY}._phases": "find_phases",
        f"{_SUMMARY}._standing": "standing=figures",
        f"{_SUMMARY}._variability": "hrv=figures",
    },
    f"{_SUMMARY}.autonomic_findings": {
        f"{_SUMMARY}._breathing": "deep_breathing=deep_findings",
        f"{_SUMMARY}._pressure": "pressure=findings",
        f"{_SUMMARY}._standing": "NORMAL_30_15 standing=findings",
        _ADAPTED: "breathing low_until_age variability",
    },
    f"{_SUMMARY}.beats": {
        f"{_INTERPRETATION}._beats": "Beats grouped=count_beats",
        f"{_SUMMARY}._beat_counts": "from_intervals",
        _ADAPTED: "from_ecg",
    },
    f"{_SUMMARY}.corroboration": {_ADAPTED: "borne_out"},
    f"{_SUMMARY}.course": {_ADAPTED: "Course"},
    f"{_SUMMARY}.finding": {f"{_SUMMARY}._sentences": "Finding ORDER place_of"},
    f"{_SUMMARY}.findings": {_ADAPTED: "findings"},
    f"{_SUMMARY}.fresh": {_ADAPTED: "Answered gather readings_of"},
    f"{_SUMMARY}.look_first": {_ADAPTED: "segment_at"},
    f"{_SUMMARY}.material": {
        _INTERPRETATION: "BEATS BREATHS KINDS PULSES STRETCHES Reading=Vote Readings=Votes kinds_for",
        _SUMMARY: "Section",
        _ADAPTED: "Material",
    },
    f"{_SUMMARY}.rhythm_findings": {
        f"{_SUMMARY}._beats": "dropped_beats ectopy",
        _ADAPTED: "beat_classes episodes heart_rate pauses",
    },
    f"{_SUMMARY}.sections": {
        f"{_SUMMARY}._beat_counts": "beat_counts=figures",
        f"{_SUMMARY}._breathing": "breathing=figures breathing_between=between",
        f"{_SUMMARY}._heart_rate": "LONG_S heart_rate=figures",
        f"{_SUMMARY}._phases": "phase=figures",
        f"{_SUMMARY}._pressure": "pressure_between=between",
        f"{_SUMMARY}._quality": "quality=figures",
    },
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
    for module, heirs in SHARED_OUT.items():
        for heir, names in heirs.items():
            for former, _, present in (one.partition("=") for one in names.split()):
                by_module.setdefault(module, {})[former] = f"{heir}:{present or former}"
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
    """Adds the names that have left a module. One that has no loader any longer holds nothing else."""

    def __init__(self, loader: Loader | None = None) -> None:
        self._loader = loader

    def exec_module(self, module: ModuleType) -> None:
        if self._loader:
            self._loader.exec_module(module)
        else:
            vars(module)["__all__"] = list(_MOVED_NAMES[module.__name__])
        vars(module)["__getattr__"] = partial(_moved_attribute, module.__name__)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._loader, name)


class _Finder:
    def find_spec(self, name: str, path: Sequence[str] | None, target: object = None) -> ModuleSpec | None:
        if name in _MOVED_NAMES and (spec := PathFinder.find_spec(name, path)) and spec.loader:
            spec.loader = _WithMovedNames(spec.loader)
            return spec
        if name in SHARED_OUT:
            return ModuleSpec(name, _WithMovedNames())
        return None if _present_module(name) == name else ModuleSpec(name, _Alias())


def install() -> None:
    sys.meta_path.insert(0, _Finder())
