"""A released migration has run on users' databases, so it never changes. Add each release's to the list."""

from hashlib import sha256
from pathlib import Path

from cbr import migrations


def test_every_released_migration_is_as_it_was_released():
    listed = map(str.split, Path(__file__).with_name("migrations.sha256").read_text().splitlines())
    released = {name: digest for digest, name in listed}
    folder = Path(migrations.__file__).parent
    # Read as text, since a checkout on Windows may have other line ends.
    today = {name: sha256((folder / name).read_text("utf-8").encode()).hexdigest() for name in released}
    assert len(released) >= 10
    assert today == released
