"""What the pages of any library say differently for one of visits. The visits are synthetic."""

from django.urls import reverse

from cbr import jobs
from tests.visits import visit_library


def test_a_diagnosis_is_not_offered_for_relabelling_by_likeness(client, curator):
    library = visit_library(shuffled=True)
    client.force_login(curator)
    client.post(reverse("surveys:check-health", args=[library.pk]))
    jobs.run_pending()
    page = client.get(reverse("surveys:health", args=[library.pk])).text
    assert "Keep the label" in page and "never change it for likeness alone" in page
    assert 'value="relabel"' not in page
    assert (
        "No recording has been analysed" not in client.get(reverse("audits:library", args=[library.pk])).text
    )
