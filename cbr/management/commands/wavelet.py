from argparse import SUPPRESS, ArgumentParser
from pathlib import Path
from typing import Any

import numpy as np

from cbr.management import recording_flags
from cbr.management.base import PulseCommand
from cbr.management.lab_flags import add_library_flags, add_to_library, check_library_flags
from cbr.management.recording_flags import number
from cbr.models import Case, Library
from cbr.models.lab import Wavelet
from cbr.services.base.access import COMMAND_LINE
from cbr.services.lab import bank, feeding, searches
from cbr.services.library import cases
from signals import kinds, spline_wavelet
from signals.errors import InputError
from signals.ranges import require_between
from signals.recording import Recording
from signals.spline_wavelet import Pattern, exchange, stretches
from signals.spline_wavelet.channels import even_channel
from signals.spline_wavelet.events import USUAL_STRETCH, fragment
from signals.spline_wavelet.threshold import LOWEST_SCORE

_STRETCH: dict[str, Any] = {"type": number, "nargs": 2, "metavar": ("FROM", "TO")}


class Command(PulseCommand):
    help = "Make wavelets from samples of a signal, keep them in a bank, and find the events that they match."

    def add_arguments(self, parser: ArgumentParser) -> None:
        actions = parser.add_subparsers(dest="action", required=True, metavar="ACTION")

        def action(name: str, meaning: str, *, reads: bool = False) -> ArgumentParser:
            own = actions.add_parser(name, help=meaning, description=meaning)
            own.add_argument("--json", action="store_true", default=SUPPRESS, help="print only JSON")
            if reads:
                own.add_argument("paths", nargs="+", metavar="FILE")
                own.add_argument("--wavelet", required=True, metavar="NAME", help="its name in the bank")
                own.add_argument("--channel", action="append", metavar="NAME", help="by default the first")
                recording_flags.add_reading_flags(own)
            return own

        flag = action("make", "make a wavelet and keep it", reads=True).add_argument
        flag("--sample-s", action="append", required=True, help="a sample; several are averaged", **_STRETCH)
        flag("--taper", type=number, default=0.0, metavar="SHARE", help="fade this share of it, 0 to 1")

        flag = action("average", "average confirmed events into a wavelet", reads=True).add_argument
        flag("--sample-s", action="append", required=True, help="an event; may be repeated", **_STRETCH)

        finding = action("find", "list the events, on one channel or several", reads=True)
        flag = finding.add_argument
        flag("--threshold", type=number, metavar="SCORE", help="0.3 to 1; by default chosen from the scores")
        flag("--stretch", type=number, default=USUAL_STRETCH, metavar="X", help="how much longer or shorter")
        add_library_flags(finding, "events")
        flag("--kind", choices=kinds.NAMES, default=kinds.ANY, help="of a new library")
        flag("--subject", metavar="PSEUDONYM", help="whose cases those are")

        flag = action("scalogram", "write the scalogram and a Gaussian wavelet's", reads=True).add_argument
        flag("--output", type=Path, required=True, metavar="FILE", help="a NumPy archive")
        flag("--between-s", default=(0, np.inf), help="the stretch", **_STRETCH)

        flag = action("inverse", "transform a channel and rebuild it", reads=True).add_argument
        flag("--output", type=Path, required=True, metavar="FILE", help="a CSV file")
        flag("--between-s", default=(0, np.inf), help="the stretch", **_STRETCH)
        flag("--lengths-s", help="use only wavelets of these lengths, which filters the signal", **_STRETCH)

        action("list", "show the bank")
        flag = action("export", "write the bank as JSON, or one wavelet as 256 points of CSV").add_argument
        flag("output", type=Path, metavar="FILE")
        flag("--wavelet", action="append", metavar="NAME", help="only this one; may be repeated")
        action("import", "add the wavelets of a file").add_argument("path", type=Path, metavar="FILE")
        action("delete", "remove a wavelet").add_argument("wavelet", metavar="NAME")

    def run(self, **flags: Any) -> None:
        check_library_flags(flags)
        getattr(self, f"_{flags['action']}")(flags)

    def _make(self, flags: dict[str, Any]) -> None:
        recording, (first, *others) = self._recording(flags), flags["sample_s"]
        pattern = spline_wavelet.cut_pattern(
            recording, _one_channel(flags), first[0], first[1], flags["taper"]
        )
        channel, rate_hz = even_channel(recording, _one_channel(flags))
        if others:
            pattern = pattern.averaged_with([fragment(channel.samples, rate_hz, *one) for one in others])
        self._show([bank.keep(COMMAND_LINE, flags["wavelet"], pattern)])

    def _average(self, flags: dict[str, Any]) -> None:
        wavelet = bank.named(COMMAND_LINE, flags["wavelet"])
        channel, rate_hz = even_channel(self._recording(flags), _one_channel(flags))
        fragments = [fragment(channel.samples, rate_hz, *one) for one in flags["sample_s"]]
        self._show([bank.average(COMMAND_LINE, wavelet, fragments)])

    def _find(self, flags: dict[str, Any]) -> None:
        pattern, recording = _pattern(flags), self._recording(flags)
        if flags["threshold"] is not None:
            require_between("The threshold", flags["threshold"], LOWEST_SCORE, 1)
        with self.progress_bar("Searching") as progress:
            matches = spline_wavelet.search(
                recording, pattern, flags["channel"] or (), stretch=flags["stretch"], progress=progress
            )
        threshold = flags["threshold"] or matches.threshold
        rows = matches.reaching(threshold)

        def retain(library_name: str, label: str) -> tuple[Library, cases.Added]:
            kind = feeding.kind_of(COMMAND_LINE, library_name, flags["kind"])
            new_cases = [
                cases.NewCase(label, segment, flags["subject"], "", Case.Origin.IMPORT, "Found by a wavelet")
                for segment in searches.segments_of(recording, matches, rows, kind)
            ]
            return feeding.add(COMMAND_LINE, library_name, kind, new_cases)

        events, added = matches.table(rows), add_to_library(self, flags, retain)
        lines = ["{start_s:10.3f} to {end_s:10.3f} s  {score:.3f}  {channel}".format(**one) for one in events]
        lines.append(f"{len(events):,} events score {threshold:.3f} or more.")
        if added:
            lines.append("{added:,} cases added, {duplicates:,} already there.".format(**added))
        self.answer({"threshold": threshold, "events": events, **added}, lines)

    def _scalogram(self, flags: dict[str, Any]) -> None:
        pattern = _pattern(flags)
        channel, rate_hz = even_channel(self._recording(flags), _one_channel(flags))
        found = stretches.scalograms(channel.samples, rate_hz, pattern, *flags["between_s"])
        with flags["output"].open("wb") as file:
            np.savez(file, **vars(found))
        self.answer({"file": str(flags["output"])}, f"Wrote {', '.join(vars(found))} to {flags['output']}")

    def _inverse(self, flags: dict[str, Any]) -> None:
        pattern = _pattern(flags)
        channel, rate_hz = even_channel(self._recording(flags), _one_channel(flags))
        lengths_s = flags["lengths_s"] or stretches.usual_lengths_s(pattern, rate_hz)
        start_s, end_s = flags["between_s"]
        with self.progress_bar("Transforming") as progress:
            found = stretches.restore(
                channel.samples, rate_hz, pattern.wavelet, lengths_s, start_s, end_s, progress
            )
        flags["output"].write_bytes(found.csv())
        text = f"Wrote {flags['output']}; it differs from the signal by {found.difference:.1%}."
        self.answer({"file": str(flags["output"]), "difference": found.difference}, text)

    def _list(self, flags: dict[str, Any]) -> None:
        self._show(list(bank.current(COMMAND_LINE)), "The bank is empty.")

    def _export(self, flags: dict[str, Any]) -> None:
        chosen = [bank.named(COMMAND_LINE, name) for name in flags["wavelet"] or []]
        chosen, output = chosen or list(bank.current(COMMAND_LINE)), flags["output"]
        if not chosen:
            raise InputError("The bank is empty; make or import a wavelet first.")
        if output.suffix.lower() != ".csv":
            output.write_text(exchange.bank_json((one.name, one.pattern) for one in chosen), "utf-8")
        elif len(chosen) == 1:
            output.write_text(exchange.table_csv(chosen[0].pattern), "utf-8", newline="")
        else:
            raise InputError("A CSV file holds one wavelet; choose it with --wavelet, or write a .json file.")
        self._show(chosen)

    def _import(self, flags: dict[str, Any]) -> None:
        added = bank.bring_in(COMMAND_LINE, exchange.read_wavelets(flags["path"]))
        self._show(added, "The bank has them all already.")

    def _delete(self, flags: dict[str, Any]) -> None:
        bank.delete(COMMAND_LINE, bank.named(COMMAND_LINE, flags["wavelet"]))
        self._list(flags)

    def _recording(self, flags: dict[str, Any]) -> Recording:
        if flags.get("output") and flags["output"].resolve() in {
            Path(path).resolve() for path in flags["paths"]
        }:
            raise InputError("The output would replace the recording; give it another name.")
        recording = recording_flags.read_paths(flags["paths"], recording_flags.read_options(flags))
        for warning in recording.warnings:
            self.note(warning)
        return recording

    def _show(self, wavelets: list[Wavelet], if_none: str = "") -> None:
        rows = [
            {
                "name": one.name,
                "duration_s": one.duration_s,
                "sample_count": one.sample_count,
                "centre_hz": one.pattern.centre_hz,
                "integral": one.pattern.wavelet.integral,
                "admissibility": one.pattern.wavelet.admissibility,
            }
            for one in wavelets
        ]
        line = "{name}: {duration_s:.4g} s, strongest at {centre_hz:.3g} Hz, the mean of {sample_count}"
        self.answer({"wavelets": rows}, [line.format(**row) for row in rows] or if_none)


def _pattern(flags: dict[str, Any]) -> Pattern:
    return bank.named(COMMAND_LINE, flags["wavelet"]).pattern


def _one_channel(flags: dict[str, Any]) -> str | None:
    first, *others = flags["channel"] or [None]
    if others:
        raise InputError(f"{flags['action']} works on one channel; give --channel once.")
    return first
