"""The bank of wavelets: one's own, and those made on the command line."""

from collections.abc import Sequence
from itertools import chain, count

import numpy as np
from django.db import IntegrityError, transaction
from django.db.models import Q, QuerySet

from cbr.models import StoredRecording
from cbr.models.cases import NAME_LENGTH
from cbr.models.lab import Wavelet
from cbr.services.base import trail
from cbr.services.base.access import Actor, Conflict, NotFound, Role, account, require
from cbr.services.base.names import clean_name
from cbr.services.recordings import recordings
from signals.arrays import Floats
from signals.errors import InputError
from signals.spline_wavelet import Pattern


def every_version(actor: Actor) -> QuerySet[Wavelet]:
    require(actor, *recordings.BRINGERS)
    return Wavelet.objects.filter(Q(owner=account(actor)) | Q(owner=None))


def current(actor: Actor) -> QuerySet[Wavelet]:
    return every_version(actor).filter(successor=None)


def get(actor: Actor, wavelet_id: int) -> Wavelet:
    if wavelet := current(actor).filter(pk=wavelet_id).first():
        return wavelet
    raise NotFound("There is no such wavelet in your bank; reload the page.")


def named(actor: Actor, name: str) -> Wavelet:
    if wavelet := current(actor).filter(name=clean_name(name, "wavelet's name")).first():
        return wavelet
    known = ", ".join(current(actor).values_list("name", flat=True))
    raise NotFound(
        f"The bank has no wavelet {name!r}; {f'choose one of {known}' if known else 'make one first'}."
    )


def keep(actor: Actor, name: str, pattern: Pattern, source: StoredRecording | None = None) -> Wavelet:
    name = clean_name(name, "wavelet's name")
    with transaction.atomic():
        if current(actor).filter(name=name).exists():
            raise InputError(f"The bank has a wavelet {name!r} already; choose another name.")
        wavelet = Wavelet.objects.create(
            owner=account(actor), name=name, recording=source, **Wavelet.fields_of(pattern)
        )
        trail.record(actor, "wavelet.add", wavelet, after={"recording": source and source.pk})
    return wavelet


def bring_in(actor: Actor, wavelets: Sequence[tuple[str, Pattern]]) -> list[Wavelet]:
    """Import all or nothing. One that is there already is left out; another of the same name is numbered."""
    with transaction.atomic():
        known, added = [wavelet.pattern for wavelet in current(actor)], []
        for name, pattern in wavelets:
            if not any(_same(pattern, other) for other in known):
                added.append(keep(actor, _free_name(actor, clean_name(name, "wavelet's name")), pattern))
    return added


def average(
    actor: Actor, wavelet: Wavelet, fragments: Sequence[Floats], source: StoredRecording | None = None
) -> Wavelet:
    """Replace `wavelet` in the bank by its mean with the fragments, which were cut from `source`."""
    if not fragments:
        raise InputError("No event is confirmed; choose those that show the wave.")
    if wavelet.owner_id is None and account(actor):
        # The events come from a private recording, so they go into a private copy.
        with transaction.atomic():
            own = keep(actor, _free_name(actor, wavelet.name), wavelet.pattern)
            return average(actor, own, fragments, source)
    _require_control(actor, wavelet)
    fields = Wavelet.fields_of(wavelet.pattern.averaged_with(fragments))
    try:
        with transaction.atomic():
            averaged = Wavelet.objects.create(
                owner=wavelet.owner, name=wavelet.name, recording=source, predecessor=wavelet, **fields
            )
            after = {"predecessor": wavelet.pk, "events": len(fragments), "recording": source and source.pk}
            trail.record(actor, "wavelet.average", averaged, after=after)
    except IntegrityError:
        raise Conflict("The wavelet has changed since this search; search again with the new one.") from None
    return averaged


def undo(actor: Actor, wavelet: Wavelet) -> None:
    """Go back to the wavelet as it was before its last averaging."""
    if wavelet.predecessor_id is None:
        raise InputError("Nothing was averaged into this wavelet; delete it instead.")
    _delete(actor, wavelet, "wavelet.undo")


def delete(actor: Actor, wavelet: Wavelet) -> None:
    """Delete it with its earlier versions and their searches."""
    while wavelet.predecessor:
        wavelet = wavelet.predecessor
    _delete(actor, wavelet, "wavelet.delete")


def _delete(actor: Actor, wavelet: Wavelet, action: str) -> None:
    _require_control(actor, wavelet)
    with transaction.atomic():
        trail.record(actor, action, wavelet)
        wavelet.delete()


def _require_control(actor: Actor, wavelet: Wavelet) -> None:
    if not every_version(actor).filter(pk=wavelet.pk).exists():
        raise NotFound("There is no such wavelet in your bank; reload the page.")
    if wavelet.owner_id is None:
        require(actor, Role.CURATOR)


def _free_name(actor: Actor, name: str) -> str:
    taken = set(current(actor).values_list("name", flat=True))
    numbered = (f"{name[: NAME_LENGTH - 8]} ({number})" for number in count(2))
    return next(tried for tried in chain([name], numbered) if tried not in taken)


def _same(one: Pattern, other: Pattern) -> bool:
    values, others = one.wavelet.values, other.wavelet.values
    return len(values) == len(others) and np.allclose([one.duration_s, *values], [other.duration_s, *others])
