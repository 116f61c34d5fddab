"""Tests share the work on a starter, except those that test this work itself. See `tests.sharing`."""

import os
import tempfile
from pathlib import Path

import pytest

from tests import sharing

_OF_THE_WORK_ITSELF = ("engine", "fixtures", "signals", "faults", "test_starter_fits.py")


def pytest_configure(config):
    """The workers inherit the folder. CI names one, so that its two runs share it too."""
    if sharing.FOLDER not in os.environ:
        folder = tempfile.TemporaryDirectory(prefix="pulsecase-shared-", ignore_cleanup_errors=True)
        os.environ[sharing.FOLDER] = folder.name
        config.add_cleanup(folder.cleanup)


@pytest.fixture(autouse=True)
def _shared_fits(request, monkeypatch):
    if not set(request.path.relative_to(Path(__file__).parent).parts) & set(_OF_THE_WORK_ITSELF):
        sharing.share(monkeypatch.setattr)
