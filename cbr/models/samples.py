"""The stored form of a segment, shared by cases and diagnoses."""

import numpy as np
from django.db import models

from signals.arrays import Floats
from signals.segment.types import Segment


def pack(samples: Floats) -> bytes:
    return np.asarray(samples, dtype="<f8").tobytes()


def unpack(packed: bytes | memoryview) -> Floats:
    return np.frombuffer(packed, dtype="<f8")


class StoredSegment(models.Model):
    samples = models.BinaryField(help_text="Little-endian 64-bit floats")
    rate_hz = models.FloatField()
    unit = models.CharField(max_length=40, blank=True)
    start_s = models.FloatField(default=0)
    end_s = models.FloatField(default=0)
    context = models.JSONField(default=dict)
    measures = models.JSONField(default=dict)

    class Meta:
        abstract = True

    @property
    def segment(self) -> Segment:
        return Segment(
            unpack(self.samples),
            self.rate_hz,
            self.unit,
            self.start_s,
            self.end_s,
            self.context,
            self.measures,
        )

    @staticmethod
    def fields_of(segment: Segment) -> dict[str, object]:
        return {
            "samples": pack(segment.samples),
            "rate_hz": float(segment.rate_hz),
            "unit": segment.unit[:40],
            "start_s": float(segment.start_s),
            "end_s": float(segment.end_s),
            "context": {name: float(value) for name, value in segment.context.items()},
            "measures": {name: float(value) for name, value in segment.measures.items()},
        }
