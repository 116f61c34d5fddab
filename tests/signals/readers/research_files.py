"""The synthetic minute of `made_up`, written in the binary formats of research software."""

import io
import struct

import numpy as np
from scipy.io import savemat, wavfile

from tests.signals.readers import made_up

PERSON = "Erika Mustermann"


def matlab(variables, **settings):
    file = io.BytesIO()
    savemat(file, variables, **settings)
    return file.getvalue()


def labchart_matlab(blocks=1, level="4"):
    """An ECG in 16-bit counts at 250 Hz, a belt at 25 Hz, an empty channel, and a comment in each block."""
    ecg, belt = np.rint(1000 * made_up.ecg()), np.rint(1000 * made_up.belt(25))
    size = len(ecg) + len(belt)
    offsets = np.outer([1, 1, 0], size * np.arange(blocks))

    def each_block(*values):
        return np.tile(np.array(values, float)[:, None], blocks)

    variables = {
        "data": np.tile(np.r_[ecg, belt], blocks).astype(np.int16),
        "datastart": each_block(1, len(ecg) + 1, -1) + offsets,
        "dataend": each_block(len(ecg), size, -1) + offsets,
        "samplerate": each_block(250, 25, 0),
        "scaleunits": each_block(0.001, 0.001, 0),
        "scaleoffset": each_block(0, 0, 0),
        "titles": np.array(["ECG  ", "Belt ", "Spare"]),
        "unittext": np.array(["V ", "mV"]),
        "unittextmap": each_block(2, 1, -1),
        "tickrate": np.full((blocks, 1), 250.0),
        "com": np.array([[-1, block + 1, 2500, 1, 1] for block in range(blocks)], float),
        "comtext": np.array(["Stand"]),
    }
    return matlab(variables, format=level)


def wav(samples, rate_hz):
    file = io.BytesIO()
    wavfile.write(file, rate_hz, samples)
    return file.getvalue()


def ishne(leads_mv, codes, rate_hz=250, resolution_nv=2500):
    header = bytearray(b"ISHNE1.0".ljust(522, b"\0"))
    struct.pack_into("<4i", header, 10, 0, len(leads_mv[0]), 522, 522)
    header[28 : 28 + len(PERSON)] = PERSON.encode()
    struct.pack_into(f"<{1 + len(codes)}h", header, 156, len(codes), *codes)
    struct.pack_into("<12h", header, 206, *[resolution_nv] * 12)
    struct.pack_into("<h", header, 272, rate_hz)
    counts = np.nan_to_num(np.rint(np.transpose(leads_mv) * 1e6 / resolution_nv), nan=-32768)
    return bytes(header) + counts.astype("<i2").tobytes()


def fit(rr_ms=(), beats_s=(), rates_bpm=()):
    """A record with a position each second, and after it the intervals that ended in that second."""
    body = struct.pack("<BxBHB9B", 0x40, 0, 20, 3, 253, 4, 0x86, 0, 4, 0x85, 3, 1, 2)
    body += struct.pack("<BxBHB3B", 0x41, 0, 78, 1, 0, 10, 0x84)
    for second in sorted({*map(int, beats_s), *range(len(rates_bpm))}):
        rate_bpm = rates_bpm[second] if second < len(rates_bpm) else 255
        body += struct.pack("<BIiB", 0, 1_000_000_000 + second, 123_456_789, rate_bpm)
        ended = [rr for rr, beat_s in zip(rr_ms, beats_s, strict=True) if int(beat_s) == second]
        body += struct.pack("<B5H", 1, *[*ended, *[0xFFFF] * 5][:5]) if ended else b""
    return fit_file(body)


def fit_message(number, *fields):
    """A definition and one message. Each field is its number, a code of `struct`, and one value or several."""
    types = {"B": 0x02, "H": 0x84, "I": 0x86, "s": 0x0D}
    packed = [
        values if code == "s" else struct.pack(f"<{np.size(values)}{code}", *np.ravel(values))
        for _, code, values in fields
    ]
    described = (
        bytes([field[0], len(data), types[field[1]]]) for field, data in zip(fields, packed, strict=True)
    )
    return struct.pack("<BxBHB", 0x40, 0, number, len(fields)) + b"".join([*described, b"\0", *packed])


def fit_file(body):
    content = struct.pack("<BBHI4s", 12, 16, 2100, len(body), b".FIT") + body
    checksum = 0
    for byte in content:
        checksum ^= byte
        for _ in range(8):
            checksum = checksum >> 1 ^ (0xA001 if checksum & 1 else 0)
    return content + struct.pack("<H", checksum)


def xdf(*streams):
    """Each stream is a type, a nominal rate, a unit, time stamps, and numbers or texts."""

    def chunk(tag, content):
        return struct.pack("<BIH", 4, len(content) + 2, tag) + content

    content = b"XDF:" + chunk(1, b"<info><version>1.0</version></info>")
    for number, (kind, rate_hz, unit, stamps_s, values) in enumerate(streams, 1):
        is_text = isinstance(values[0], str)
        header = (
            f"<info><name>{PERSON}</name><type>{kind}</type><channel_count>1</channel_count>"
            f"<nominal_srate>{rate_hz}</nominal_srate>"
            f"<channel_format>{'string' if is_text else 'double64'}</channel_format>"
            f"<desc><channels><channel><unit>{unit}</unit></channel></channels></desc></info>"
        )
        written = (bytes([1, len(v)]) + v.encode() if is_text else struct.pack("<d", v) for v in values)
        samples = b"".join(struct.pack("<Bd", 8, t) + v for t, v in zip(stamps_s, written, strict=True))
        content += chunk(2, struct.pack("<I", number) + header.encode())
        content += chunk(3, struct.pack("<IBI", number, 4, len(values)) + samples)
    return content


def annotations(marks):
    """A WFDB annotation file. Each mark is a sample, a code (1 for N, 5 for V, 28 for a rhythm) and a text."""
    content, latest = b"", 0
    for sample, code, text in sorted(marks):
        step, latest = sample - latest, sample
        if step > 1023:
            content, step = content + struct.pack("<3H", 59 << 10, step >> 16, step & 0xFFFF), 0
        content += struct.pack("<H", code << 10 | step)
        if text:
            content += struct.pack("<H", 63 << 10 | len(text)) + text.encode() + bytes(len(text) % 2)
    return content + bytes(2)


def short_files():
    """One small file of each format, to be damaged."""
    ecg, times_s = made_up.ecg()[:300], made_up.times()[:300]
    nested = {"rec": {"ecg": ecg, "fs": 250.0, "notes": np.array(["a", ["b"]], object)}, "unit": "mV"}
    beats = annotations((round(250 * beat_s), 1, "(N") for beat_s in made_up.BEATS_S)
    small = {"data": ecg, "datastart": 1.0, "dataend": 300.0, "samplerate": 250.0, "titles": "ECG"}
    files = [
        matlab(nested),
        matlab(nested, do_compression=True),
        matlab(small, format="4"),
        wav(np.float32(ecg), 250),
        ishne([ecg], [6]),
        fit(made_up.RR_MS, made_up.BEATS_S[1:]),
        xdf(("Markers", 0, "", [0.5], ["go"]), ("ECG", 250, "mV", times_s, ecg)),
        b'{"fs": 250, "rows": [{"t": 0, "rr": [800, 810]}, {"t": 2, "rr": [790]}], "ecg": [[1, 2], [3, 4]]}',
        b'time [s/256],rr,event\n0,"800 810",\n400,Stand up,\n420,790,go\n620,[801, 802],\n',
    ]
    return [*({"file": content} for content in files), {"rec.hea": b"rec 0 250\n", "rec.atr": beats}]
