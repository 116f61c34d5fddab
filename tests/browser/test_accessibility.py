"""axe-core on the pages of every role, at the width of a phone."""

from axe_playwright_python.sync_playwright import Axe

from cbr import jobs
from cbr.services import audits
from cbr.services.review import decisions
from tests.world import make_analysis, summarised


def test_no_page_has_a_serious_fault_or_runs_off_a_phone(site, founder, library):
    analysis = make_analysis(founder, library, subject="subject-7")
    summarised(founder, analysis)
    decisions.decide(founder, analysis, [2], "no-rise", reason="shape", propose=True)
    run = audits.start(founder, library, methods=["dft"])
    jobs.finish([run.job])
    pages = {
        None: [
            "uploads:new",
            "analyses:list",
            "curation:libraries",
            "curation:review",
            "curation:trail",
            "audits:list",
        ],
        analysis.pk: [f"analyses:{name}" for name in ("summary", "detail", "gallery", "report", "again")],
        library.pk: ["curation:library", "curation:cases", "analyses:guide"],
    }
    visits = [(name, *filter(None, [number])) for number, names in pages.items() for name in names]
    visits += [("audits:run", run.pk), ("analyses:subject", analysis.recording.subject_id)]
    site.sign_in(founder)
    faults = []
    for visit in visits:
        site.page.set_viewport_size({"width": 390, "height": 800})
        page = site.open(*visit)
        if page.locator("[data-chart]:not(details:not([open]) *)").count():
            site.charts_drawn()
        if page.evaluate("document.documentElement.scrollWidth > innerWidth"):
            faults.append((visit[0], "wider than the screen"))
        violations = Axe().run(page).response["violations"]
        faults += [
            (visit[0], one["id"], one["nodes"][0]["target"])
            for one in violations
            if one["impact"] in ("serious", "critical")
        ]
    assert faults == []
