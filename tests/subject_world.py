"""Synthetic recordings of a small clinic."""

import io

import numpy as np

from cbr import jobs
from cbr.services.uploads import uploads


def rr_text(swing_ms, length_s=130):
    """RR intervals around 800 ms that swing this far either way, 15 times a minute."""
    ends_s = [0.0]
    while ends_s[-1] < length_s:
        ends_s.append(ends_s[-1] + 0.8 + swing_ms / 1000 * np.sin(np.pi * ends_s[-1] / 2))
    return "RR (ms)\n" + "\n".join(f"{one:.1f}" for one in 1000 * np.diff(ends_s))


def brought(user, files):
    """A batch of these texts by name, once it is read."""
    batch = uploads.receive(user, [(name, io.BytesIO(text.encode())) for name, text in files.items()])
    jobs.run_pending()
    return batch
