"""The descriptors that the learned method draws on, by kind."""

from importlib import import_module

from cbr.engine.features.base import FeatureSet

_MODULES = {"ecg": "ecg"}


def for_kind(kind: str | None) -> FeatureSet:
    """The kind's own feature set, or else the one for any sequence."""
    features: FeatureSet = import_module(f"{__name__}.{_MODULES.get(kind or '', 'generic')}").FEATURES
    return features
