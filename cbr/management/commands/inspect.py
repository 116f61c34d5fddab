from argparse import ArgumentParser
from collections.abc import Iterator
from typing import Any

from cbr.management import recording_flags
from cbr.management.base import PulseCommand
from signals.inspection import inspect_recording


class Command(PulseCommand):
    help = "Show what is understood of a recording: channels, beats and breaths."
    needs_database = False

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument(
            "paths", nargs="+", metavar="FILE", help="a file, a record's files, or - for a pipe"
        )
        recording_flags.add_recording_flags(parser)

    def run(self, **flags: Any) -> None:
        recording = recording_flags.read_paths(flags["paths"], recording_flags.read_options(flags))
        found = inspect_recording(recording, recording_flags.segment_options(flags))
        for warning in found["warnings"]:
            self.note(warning)
        self.answer(found, _lines(found))


def _lines(found: dict[str, Any]) -> Iterator[str]:
    yield f"{found['format']}, {found['duration_s']:,.1f} s"
    width = max(len(channel["name"]) for channel in found["channels"])
    for channel in found["channels"]:
        rate = f"{channel['rate_hz']:g} Hz" if channel["rate_hz"] else "uneven"
        yield (
            f"  {channel['name']:<{width}}  {channel['role']:<11}  {channel['unit']:<6}  "
            f"{rate:>10}  {channel['count']:>11,} values"
        )
    if found["beats_s"]:
        yield f"Beats: {len(found['beats_s']):,}, from {found['beat_channel']}"
    if found["mean_heart_rate_bpm"]:
        yield f"Mean heart rate: {found['mean_heart_rate_bpm']:.1f} bpm"
    if found["breaths_s"]:
        source = found["breath_channel"] or found["breath_source"]
        yield f"Starts of inspiration: {len(found['breaths_s']):,} ({source})"
