"""Faults of the embedded default, where `serve` does the background work."""

import csv
import threading
from contextlib import suppress

import pytest

from cbr.models import Case
from tests.processes import PULSECASE
from tests.servers import wait_until
from tests.world import SHAPES, breath


def test_serve_killed_during_an_import_carries_on_where_it_stopped(clinic):
    server = clinic.serve()
    clinic.add_cases(4000)
    wait_until(Case.objects.filter(descriptor_version__gt=0).exists, "indexing has begun")
    clinic.kill(server)
    assert Case.objects.filter(descriptor_version=0).exists()

    server = clinic.serve()
    clinic.upload()

    def import_unanswered():
        with suppress(OSError):
            clinic.add_cases(3000, first_seed=10_000)

    sender = threading.Thread(target=import_unanswered)
    sender.start()
    sender.join(0.8)
    clinic.kill(server)
    sender.join()
    assert Case.objects.count() in (4000, 7000), "an import is stored whole or not at all"

    # A client with no answer sends the same again.
    clinic.serve()
    clinic.add_cases(3000, first_seed=10_000)
    clinic.case_ids = list(Case.objects.values_list("pk", flat=True))
    assert len(clinic.case_ids) == 7000
    clinic.assert_nothing_lost()


@pytest.mark.sqlite
def test_eight_writers_at_once_never_find_the_database_locked(clinic, tmp_path, capfd):
    writers = []
    for writer in range(8):
        table = tmp_path / f"{writer}.csv"
        with table.open("w", newline="") as file:
            rows = [
                [label, *breath(label, 100 * writer + seed).samples] for label in SHAPES for seed in range(30)
            ]
            csv.writer(file).writerows([["label", *(f"hr_{place}" for place in range(16))], *rows])
        writers.append(clinic.start(*PULSECASE, "import_cases", table, "--library", "ward", "--kind", "rsa"))
    assert [writer.wait() for writer in writers] == [0] * 8
    assert "locked" not in capfd.readouterr().err
    clinic.case_ids = list(Case.objects.values_list("pk", flat=True))
    assert len(clinic.case_ids) == 8 * 120
    clinic.assert_nothing_lost()
