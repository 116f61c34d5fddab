import re

from django.urls import reverse
from django.utils.html import strip_tags

from cbr.models import Proposal
from cbr.services.curation import case_edits
from cbr.services.review import decisions, proposals
from tests.world import MARKUP


def read(client, user, view, *args, query=""):
    client.force_login(user, "django.contrib.auth.backends.ModelBackend")
    html = client.get(reverse(view, args=args) + query).content.decode()
    assert "<img" not in html.partition("<main")[2]
    return re.sub(r"\s+", " ", strip_tags(html))


def test_a_clinician_sees_what_became_of_each_proposal(
    client, analysis, library, clinician, other_clinician, curator
):
    decisions.decide(clinician, analysis, range(1, 9), "no-rise", reason="shape", propose=True)
    ids = dict(Proposal.objects.values_list("decision__diagnosis__number", "pk"))
    proposals.approve(curator, [ids[1], ids[2]])
    proposals.approve(curator, [ids[3]], library.classes.get(name="inverted").pk, "It dips first")
    proposals.reject(curator, [ids[4]], MARKUP)
    decisions.withdraw(clinician, analysis, 5)
    (retired,) = proposals.approve(curator, [ids[6]])
    case_edits.retire(curator, library, library.cases.filter(pk=retired), seen=10**6)

    listed = read(client, clinician, "analyses:proposals")
    rows = re.findall(
        r"Breath (\d)( and 1 more)? of paced breathing .*? shapes (.*?)(?= curator,| Breath|$)", listed
    )
    fates = {int(number): (bool(more), fate[:34]) for number, more, fate in rows}
    assert fates == {
        1: (True, "Approved"),
        3: (False, "Taken as inverted, not as no-rise"),
        4: (False, "Rejected"),
        5: (False, "Withdrawn"),
        6: (False, "Approved, and retired since"),
        7: (True, "Waiting for a curator"),
    }
    assert "All (8)" in listed and "Approved (4)" in listed and "It dips first" in listed
    assert "Breath 1" not in read(client, clinician, "analyses:proposals", query="?state=rejected")
    assert "None yet" in read(client, other_clinician, "analyses:proposals")

    panel = read(client, clinician, "analyses:segment", analysis.pk, query="?segment=3")
    assert "Proposal taken as inverted, not as no-rise: It dips first" in panel and "approved" not in panel
