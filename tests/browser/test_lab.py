import io
import re
from zipfile import ZipFile

import numpy as np
import pytest
from playwright.sync_api import expect

from cbr.models import Library
from cbr.models.lab import Wavelet
from cbr.services.recordings import artefacts, recordings
from fixtures import lab_examples
from tests import lab_scenes
from tests.world import MARKUP


def settled(page):
    page.locator("[aria-busy=false]").first.wait_for()
    page.locator("[aria-busy=true]").first.wait_for(state="detached")


def saved(page, link):
    with page.expect_download() as download:
        link.click()
    return io.BytesIO(download.value.path().read_bytes())


def pixel(chart, x, y=None):
    """Where a point of a chart lies on the screen; halfway up if `y` is not given."""
    chart.scroll_into_view_if_needed()
    return chart.evaluate(
        """(chart, [x, y]) => {
            const {xaxis, yaxis} = chart._fullLayout, box = chart.getBoundingClientRect();
            const down = y === null ? yaxis._length / 2 : yaxis.l2p(y);
            return [box.x + xaxis._offset + xaxis.l2p(x), box.y + yaxis._offset + down];
        }""",
        [x, y],
    )


def drag(page, chart, start, end):
    page.mouse.move(*pixel(chart, start))
    page.mouse.down()
    page.mouse.move(*pixel(chart, end), steps=4)
    page.mouse.up()


def add_to_library(page, button):
    page.get_by_label("Library", exact=True).fill("from the lab")
    page.get_by_label("Class").fill(MARKUP)
    page.get_by_role("button", name=button).click()
    expect(page.get_by_role("link", name="Open the library")).to_be_visible()
    return Library.objects.get(name="from the lab")


def test_a_recording_becomes_a_synthetic_signal_with_its_truth(site, curator):
    stored = recordings.store(curator, MARKUP, lab_scenes.ecg_with_ventricular_beats()[0])
    site.sign_in(curator)
    page = site.open("lab:index")
    site.screenshot("lab-index")
    page.get_by_role("link", name="Synthetic signals").click()
    expect(page.locator("#signal-facts")).to_contain_text("40–80")
    expect(page.locator("#scores tbody tr")).to_have_count(3)
    site.screenshot("lab-synthesis-paper")

    page.get_by_label("Modelled on").select_option(str(stored.pk))
    expect(page.get_by_text(re.compile(r"beats fall into \d templates"))).to_be_visible()
    expect(page.locator("#fit")).to_contain_text(re.compile(r"correlates (0.99|1.0)"))
    page.get_by_role("button", name="Steady").click()
    page.get_by_label("Duration, s").fill("20")
    page.get_by_label("Rate, bpm").fill("900")
    expect(page.locator("#preview [role=alert]")).to_contain_text("choose a value from 20 to 300")
    page.get_by_label("Rate, bpm").fill("75")
    page.get_by_label("White noise").fill("25")
    expect(page.locator("#signal-facts")).to_contain_text(re.compile(r"75\s+bpm.*25.0\s+dB", re.S))
    settled(page)
    site.screenshot("lab-synthesis")

    with ZipFile(saved(page, page.get_by_role("link", name="Download CSV"))) as files:
        assert len(np.loadtxt(files.open("synthetic.csv"), delimiter=",", skiprows=1)) == 20 * 250
        truth = np.loadtxt(files.open("synthetic.beats.csv"), delimiter=",", skiprows=1)
    assert np.diff(truth[:, 1]) == pytest.approx(0.8)
    page.get_by_role("button", name="Listen to the beat").click()
    expect(page.locator("[data-sound]")).to_have_attribute("data-played-seconds", "1")

    library = add_to_library(page, "Add the beats")
    assert (library.kind, library.synthetic, library.cases.count()) == ("ecg", True, 25)


def test_a_dragged_wave_finds_its_kin(site, curator):
    site.sign_in(curator)
    page = site.open("lab:wavelets")
    page.get_by_role("button", name="Try an example").click()
    strip = page.locator("#strip[data-ready]")
    page.get_by_label("To, s").fill("2.01")
    expect(page.locator("#sample [role=alert]")).to_contain_text("too short")
    drag(page, strip, 5.3, 5.7)
    expect(page.get_by_label("From, s")).to_have_value(re.compile(r"5\.(29|3)"))
    expect(page.locator("#sample [role=alert]")).to_be_hidden()
    page.get_by_label("Name").fill(MARKUP)
    settled(page)
    site.screenshot("lab-wavelets")
    page.get_by_role("button", name="Keep and search").click()

    expect(page.locator("#count")).to_have_text(f"{len(lab_examples.EEG_EVENTS_S)} events found")
    transform = page.locator("#transform[data-ready]")
    assert transform.evaluate("chart => chart.data.map(trace => trace.type)").count("heatmap") == 2
    page.get_by_label("Threshold").fill("1")
    expect(page.locator("#count")).to_have_text("0 events found")
    page.get_by_role("button", name="Suggested").click()
    page.get_by_label("Confirm the event at 2.").check()
    page.get_by_label("Confirm the event at 8.").check()
    expect(page.locator("#events[data-saving]")).to_have_count(0)
    page.evaluate("sessionStorage.clear()")
    page.reload()
    expect(page.get_by_text("2 events confirmed")).to_be_visible()
    page.get_by_text("Inverse transform").click()
    expect(page.locator("#difference")).to_contain_text("differs from the signal by")
    site.screenshot("lab-search")
    page.get_by_role("button", name="Average into the wavelet").click()
    expect(page.get_by_text("from 3 samples")).to_be_visible()

    page.get_by_role("button", name="Confirm all").click()
    assert add_to_library(page, "Add as cases").cases.count() == 12
    page.get_by_role("button", name="Exclude as artefacts").click()
    expect(page.locator("#artefacts")).to_contain_text("12 stretches")
    assert len(artefacts.gaps(Wavelet.objects.first().recording_id)) == 12

    page.get_by_role("link", name="Back to the recording").click()
    bank = saved(page, page.get_by_role("link", name="Export the bank")).getvalue()
    page.once("dialog", lambda dialog: dialog.accept())
    page.get_by_role("button", name="Delete").click()
    expect(page.get_by_text("The bank is empty")).to_be_visible()
    page.get_by_label("An exported bank").set_input_files(
        {"name": "b.json", "mimeType": "text/plain", "buffer": bank}
    )
    page.get_by_role("button", name="Import").click()
    expect(page.locator("#bank").get_by_role("rowheader")).to_have_text(MARKUP)
    page.get_by_role("checkbox", name="C3").check()
    page.get_by_role("button", name="Search this recording").click()
    expect(page.locator("#count")).to_have_text("12 events found")
    expect(page.get_by_role("columnheader", name="Best on")).to_be_visible()


def test_a_clicked_peak_is_heard_at_the_pitch_asked_for(site, curator):
    site.sign_in(curator)
    page = site.open("lab:stethoscope")
    expect(page.locator("#peak-list tbody tr")).to_have_count(len(lab_examples.SPECTRUM_LINES))

    def load(text):
        file = {"name": "serum.csv", "mimeType": "text/csv", "buffer": text.encode()}
        page.get_by_label("Two columns").set_input_files(file)
        page.get_by_role("button", name="Load", exact=True).click()

    load("\n".join(f"{place},7" for place in np.arange(0.5, 40)))
    expect(page.locator("#load [role=alert]")).to_contain_text("No peak rises above the noise")
    load(lab_scenes.spectrum_text(falling=True))
    expect(page.get_by_role("button", name="Delete")).to_be_visible()
    chart = page.locator("#whole[data-ready]")
    page.mouse.click(*pixel(chart, 3.22, 63))
    expect(page.locator("#fit-facts")).to_contain_text(re.compile(r"Position\s*3\.2[12]"))
    page.get_by_label("Pitch, Hz").fill("523")
    page.get_by_label("Note, s").fill("0.5")
    expect(page.locator("#peak-list [aria-current]")).to_contain_text("523 Hz")
    settled(page)
    site.screenshot("lab-stethoscope")

    wav = saved(page, page.get_by_role("link", name="Download the peak as WAV"))
    assert lab_scenes.pitch_hz(wav) == pytest.approx(523, rel=1e-3)
    page.get_by_role("button", name="Listen to all").click()
    expect(page.locator("[data-sound]").last).to_have_attribute("data-played-seconds", re.compile(r"^3\.4"))
    assert add_to_library(page, "Add all listed").cases.count() == 6
