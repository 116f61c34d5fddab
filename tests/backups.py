"""Reads a backup without the code that wrote it."""

import json
import zipfile


def contents(path):
    """Every file, and every table's rows as values, since PostgreSQL orders the keys of JSON its own way."""
    with zipfile.ZipFile(path) as archive:
        return {
            name: list(map(json.loads, archive.open(name)))
            if name.startswith("tables/")
            else archive.read(name)
            for name in archive.namelist()
            if name != "manifest.json"
        }
