"""A kind is one module and one line: a toy one goes through every workflow, and no other code names a kind."""

import re
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse

from cbr import jobs
from cbr.models import Analysis, Library
from cbr.models.audits import AuditRun
from signals import kinds
from signals.kinds.base import Drawing
from signals.segment.types import Segment
from tests.world import command

SHAPES = {"quickening": np.linspace(900, 800, 8), "slowing": np.linspace(800, 900, 8)}


def cut(recording, timeline):
    starts_s, rr_ms = timeline.beats_s[::8], 1000 * np.diff(timeline.beats_s)
    rows = zip(rr_ms.reshape(-1, 8), starts_s, starts_s[1:], strict=False)
    return kinds.Cut(
        [Segment(rr, 1.0, "ms", a, b, measures={"drift_ms": rr[-1] - rr[0]}) for rr, a, b in rows]
    )


@pytest.fixture
def toy(monkeypatch):
    kind = kinds.Kind(
        *("toy", "Eight intervals", "octet", "ms", 1.0),
        allows=lambda recording: bool(recording.with_role("rr")),
        cut=cut,
        check=lambda segment: None,
        measures={"drift_ms": ("Drift", "ms")},
        headline=("drift_ms",),
        tab="Octets",
        drawing=Drawing(np.max, "below its longest"),
    )
    monkeypatch.setitem(sys.modules, "signals.kinds.toy", SimpleNamespace(KIND=kind))
    monkeypatch.setattr(kinds, "NAMES", (*kinds.NAMES, "toy"))


def test_a_toy_kind_goes_from_upload_to_result_library_and_audit(toy, client, founder, tmp_path):
    rng = np.random.default_rng(0)
    rows = [
        [name, f"s{n % 5}", *(rr + rng.normal(0, 5, 8)).round()]
        for name, rr in SHAPES.items()
        for n in range(15)
    ]
    (tmp_path / "octets.csv").write_text(
        "label,subject,samples\n" + "\n".join(",".join(map(str, r)) for r in rows)
    )
    assert (
        command("import_cases", tmp_path / "octets.csv", "--library", "toys", "--kind", "toy")["added"] == 30
    )
    client.force_login(founder, "django.contrib.auth.backends.ModelBackend")

    rr_ms = np.concatenate([*SHAPES.values()] * 6) + rng.normal(0, 5, 96)
    file = SimpleUploadedFile("rr.csv", "\n".join(["RR (ms)", *map(str, rr_ms.round())]).encode())
    preview = client.post(reverse("uploads:new"), {"upload": file}, follow=True)
    shown = {
        field.name: field.value() for field in preview.context["form"] if field.value() not in (None, False)
    }
    client.post(preview.request["PATH_INFO"], shown | {"library": "toys", "analyse": ""})
    analysis = Analysis.objects.get()
    jobs.finish([analysis.job])
    assert list(analysis.diagnoses.values_list("label", flat=True)) == [*SHAPES] * 6
    page = client.get(reverse("analyses:detail", args=[analysis.pk]), {"segment": 2}).text
    assert all(words in page for words in ("Octets", "Octet 2", "Drift", "ms below its longest"))
    assert client.get(reverse("analyses:strip", args=[analysis.pk])).json()["figure"]["data"]
    assert client.get(reverse("analyses:report", args=[analysis.pk])).status_code == 200

    library = Library.objects.get(name="toys")
    assert "Eight intervals" in client.get(reverse("curation:library", args=[library.pk])).text
    assert (
        "below its longest" in client.get(reverse("curation:class", args=[library.classes.first().pk])).text
    )
    assert command("audit", "--library", "toys")["top1"] == 1
    assert "quickening" in client.get(reverse("audits:run", args=[AuditRun.objects.get().pk])).text


def test_no_code_outside_the_kinds_tests_a_kind_s_name():
    name = f"""["'](?:{"|".join(kinds.NAMES)})["']"""
    test = re.compile(rf"kind.*(?:[=!]=|\bin) [(\[{{]?{name}|{name} (?:not )?in .*kind|{name}:.*\.get\(kind")
    root = Path(kinds.__file__).parents[2]
    found = [
        f"{path.relative_to(root)}: {line.strip()}"
        for package in ("signals", "cbr", "webui")
        for path in (root / package).rglob("*")
        if path.suffix in (".py", ".html", ".js") and "kinds" not in path.parts
        for line in path.read_text("utf-8").splitlines()
        if test.search(line)
    ]
    assert test.search('if library.kind == "rsa":')
    assert found == []
