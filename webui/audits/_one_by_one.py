"""Labelling a study's cases one at a time: blind by a reader, or by a curator who settles the disputes."""

from collections.abc import Collection, Sequence
from itertools import chain, repeat
from typing import Any

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render

from cbr.models.audits import ReaderStudy
from cbr.services.audits import blind, studies
from cbr.services.base.access import NotFound, Role, require
from signals import kinds
from webui.audits import _case_signal
from webui.audits.forms import whole_number
from webui.pages import actor

_KEYS = "123456789qwertyuiopasdfghjklzxcvbnm"


def readings(request: HttpRequest) -> HttpResponse:
    rows = [
        {
            "study_id": part.study_id,
            "title": kinds.get(part.study.library.kind).title,
            "drawn_at": part.study.created_at,
            "handed_in": bool(part.handed_in_at),
            "open": blind.is_open(part),
            "answered": answered,
            "total": total,
        }
        for part, answered, total in blind.with_counts(blind.parts_of(actor(request)))
    ]
    return render(request, "audits/readings.html", {"rows": sorted(rows, key=lambda row: not row["open"])})


def read(request: HttpRequest, study_id: int) -> HttpResponse:
    part = blind.part_in(actor(request), study_id)
    if "hand_in" in request.POST:
        blind.hand_in(actor(request), study_id)
        messages.success(request, "Your answers are handed in. Thank you.")
        return redirect("audits:readings")
    if request.method == "POST":
        blind.answer(actor(request), study_id, *_posted(request))
        return _onward(request)
    if not blind.is_open(part):
        return redirect("audits:readings")
    progress = blind.progress(part)
    context = _step(request, part.study, progress.numbers, progress.answered)
    if number := context["number"]:
        context["given"] = blind.own_answer(part, number)
    return render(request, "audits/read.html", context)


def settle(request: HttpRequest, study_id: int) -> HttpResponse:
    require(actor(request), Role.CURATOR)
    study = studies.get(actor(request), study_id)
    if request.method == "POST":
        studies.settle(actor(request), study, *_posted(request))
        return _onward(request)
    studies.require_settling(study)
    sheet = studies.sheet(actor(request), study)
    disputes = {row.number: row for row in sheet.disputes}
    context = _step(request, study, list(disputes), disputes.keys() - {row.number for row in sheet.unsettled})
    if row := disputes.get(context["number"]):
        answers = [pair for pair in zip(sheet.readers, row.answers, strict=True) if pair[1] is not None]
        context |= {"given": row.settled, "answers": answers}
    return render(request, "audits/settle.html", context)


def _posted(request: HttpRequest) -> tuple[int, int | None]:
    """The case's number and the chosen class, which is None for "cannot tell"."""
    chosen = None if request.POST.get("class") == "none" else whole_number(request.POST, "class")
    return whole_number(request.POST, "case"), chosen


def _onward(request: HttpRequest) -> HttpResponse:
    return redirect(f"{request.path}?after={whole_number(request.POST, 'case')}")


def _step(
    request: HttpRequest, study: ReaderStudy, numbers: Sequence[int], done: Collection[int]
) -> dict[str, Any]:
    """The case that was asked for, or else the next that is not done. Its `number` is None once all are."""
    after = whole_number(request.GET, "after") if "after" in request.GET else 0
    waiting = (number for number in sorted(numbers, key=lambda one: one <= after) if number not in done)
    number = whole_number(request.GET, "case") if "case" in request.GET else next(waiting, None)
    if number is not None and number not in numbers:
        raise NotFound("There is no such case here; it may have been erased.")
    place = len(numbers) if number is None else numbers.index(number)
    context = {
        "study_id": study.pk,
        "noun": kinds.get(study.library.kind).noun,
        "number": number,
        "place": place + 1,
        "total": len(numbers),
        "done": len(done),
        "previous": numbers[place - 1] if place else None,
        "following": numbers[place + 1] if place + 1 < len(numbers) else None,
    }
    if number is None:
        return context
    return context | _case_signal.shown(study, number) | {"choices": _choices(study)}


def _choices(study: ReaderStudy) -> list[dict[str, Any]]:
    """Every class of the library with its key. No key is a letter that names a class, as `V` does."""
    classes = list(study.library.classes.all())
    names = {one.name.lower() for one in classes}
    keys = chain((key for key in _KEYS if key.isdigit() or key not in names), repeat(""))
    return [
        {"id": one.pk, "name": one.name, "description": one.description, "key": key}
        for one, key in zip(classes, keys, strict=False)
    ]
