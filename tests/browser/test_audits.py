from playwright.sync_api import expect

from cbr.models import Subject
from tests.world import MARKUP


def test_from_starting_a_run_to_a_misclassified_case_and_the_report(site, auditor, library, tmp_path):
    library.classes.filter(name="inverted").update(name=MARKUP)
    Subject.objects.filter(pseudonym="shapes-0").update(pseudonym=f"</script>{MARKUP}")
    site.sign_in(auditor)
    page = site.open("audits:list")
    page.get_by_role("link", name="New audit").click()
    expect(page.get_by_label("Folds grouped by subject")).to_be_checked()
    expect(page.get_by_label("Library of queries")).to_be_hidden()
    # Fourier magnitudes confuse a breath with its mirror image, which gives errors to open.
    expect(page.get_by_label("Method", exact=True)).to_be_hidden()
    page.get_by_text("For researchers").click()
    page.get_by_label("Method", exact=True).select_option("dft")
    page.get_by_role("button", name="Start the audit").click()

    expect(page.get_by_text("Always guessing the commonest class scores 25.0%")).to_be_visible()
    expect(page.get_by_text("With so few classes, this figure means little.")).to_be_visible()
    site.charts_drawn()
    site.screenshot("audit-dashboard")
    expect(page.locator("#confusion .ytick text").nth(1)).to_have_text(MARKUP)
    with page.expect_download() as download:
        page.get_by_role("link", name="Report").click()
    download.value.save_as(tmp_path / "report.html")

    matrix = page.locator("[data-cells][data-ready] .nsewdrag")
    box = matrix.bounding_box()
    matrix.click(position={"x": box["width"] / 8, "y": box["height"] * 3 / 8}, force=True)
    expect(page.get_by_role("heading", level=1)).to_have_text(f"{MARKUP} taken for normal")
    site.charts_drawn()
    case = page.get_by_role("article").first
    expect(case.get_by_text("wrong", exact=True)).to_be_visible()
    expect(case.locator(".scatterlayer .trace")).to_have_count(6)
    expect(case.locator("tbody tr").first).to_contain_text("normal")
    site.screenshot("audit-cases")
    name = case.get_by_role("link").first.inner_text()
    case.get_by_role("link").first.click()
    expect(page.get_by_role("heading", level=1)).to_contain_text(name)

    report, requests = page.context.new_page(), []
    report.on("request", lambda request: requests.append(request.url))
    report.goto((tmp_path / "report.html").as_uri())
    expect(report.locator("[data-drawn]")).to_have_count(3)
    for heading in ("Data and protocol", "Results", "Limits"):
        expect(report.get_by_role("heading", name=heading)).to_be_visible()
    assert [url for url in requests if not url.startswith(("data:", "blob:"))] == [report.url]
    assert not report.evaluate("window.injected")
