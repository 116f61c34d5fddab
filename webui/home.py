"""The installation's private data folder and its secret key."""

import os
import secrets
import stat
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

from django.core.exceptions import ImproperlyConfigured
from platformdirs import user_data_path


def open_home() -> Path:
    home = Path(os.environ.get("PULSECASE_HOME") or user_data_path("pulsecase")).expanduser().resolve()
    try:
        home.mkdir(parents=True, exist_ok=True)
        if home.stat().st_mode & stat.S_ISVTX:
            raise PermissionError(0, "it is shared by all users")
        if home.stat().st_mode & 0o077:
            home.chmod(0o700)
    except OSError as error:
        raise ImproperlyConfigured(
            f"The data folder {home} cannot be used ({error.strerror}); set PULSECASE_HOME to a folder you own."
        ) from error
    return home


def secret_key(home: Path) -> str:
    path = home / "secret-key"
    if not path.exists():
        with tempfile.TemporaryDirectory(dir=home) as folder, suppress(FileExistsError):
            draft = Path(folder, path.name)
            draft.touch(0o600)
            draft.write_text(secrets.token_urlsafe(50))
            # Neither step replaces a file, so processes that start together agree on one key.
            draft.rename(path) if sys.platform == "win32" else os.link(draft, path)
    return path.read_text().strip()
