"""Every segment of an analysis as CSV."""

from django.http import HttpRequest, StreamingHttpResponse

from cbr.models import Diagnosis
from cbr.services.analysis import analyses, time_course
from cbr.services.review import decisions
from signals import kinds
from webui.pages import actor, csv_download


def results_csv(request: HttpRequest, analysis_id: int) -> StreamingHttpResponse:
    """Download every segment of an analysis as CSV.

    `reason` is the clinician's where they gave one. `class` is `counted`, or says why there is none.
    """
    analysis = analyses.get_finished(actor(request), analysis_id)
    measures = list(kinds.get(analysis.library.kind).measures)
    verdicts = decisions.current(analysis).values_list("diagnosis__number", "label", "reason", "note")
    decided = {number: rest for number, *rest in verdicts}
    ranks = [f"{name}_{place}" for place in (1, 2, 3) for name in ("class", "probability")]
    header = ["number", "start_s", "end_s", *ranks, "unfamiliar", *measures, "decision", "reason", "note"]
    header += ["class", "counted"]
    interpretation, kind = analyses.interpretation(analysis), analysis.library.kind
    segments, counts = interpretation.decided(kind).every, interpretation.counts(kind)

    def row(found: Diagnosis) -> list[object]:
        top = [cell for one in found.ranking[:3] for cell in (one["label"], round(one["probability"], 4))]
        decision, reason, note = decided.get(found.number, ("", "", ""))
        count = counts[found.number - 1]
        return [
            *(found.number, round(found.start_s, 3), round(found.end_s, 3)),
            *(top + [""] * (len(ranks) - len(top))),
            found.unfamiliar,
            *(round(found.measures[name], 4) if name in found.measures else "" for name in measures),
            *(decision, reason or count.reason or "", note),
            time_course.label_of(segments[found.number - 1], count) or "unfamiliar",
            count.counted or "",
        ]

    rows = analysis.diagnoses.defer("samples", "context", *Diagnosis.NAMING_CASES).iterator()
    return csv_download(f"analysis-{analysis.pk}.csv", header, map(row, rows))
