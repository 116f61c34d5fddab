"""The pulses of the `cves` recordings."""

from benchmarks.common import DATA
from signals.readers import read
from signals.segment.pulse import pulses
from signals.segment.types import Segment


def pulses_by_recording() -> dict[str, list[Segment]]:
    return {
        path.stem: pulses.find_pulses(pulses.pressure_channel(read(path))).segments
        for path in sorted((DATA / "cves").glob("*.edf"))
    }
