"""The lab's front page."""

import numpy as np
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.views.decorators.http import require_GET

from cbr.services.base.access import require
from cbr.services.recordings import recordings
from fixtures import lab_examples
from signals.synthesis.fourier import PAPER_MODEL
from webui.pages import actor


@require_GET
def index(request: HttpRequest) -> HttpResponse:
    require(actor(request), *recordings.BRINGERS)
    pictures = {
        "sweep": PAPER_MODEL(1.5 * (np.linspace(1, 1.8, 160) ** 2)),
        "wave": np.pad(lab_examples.spike_and_wave(90), 30),
        "spectrum": lab_examples.spectrum().intensity,
    }
    return render(request, "lab/index.html", pictures)
