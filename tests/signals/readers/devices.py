"""The synthetic minute as apps and devices would write it."""

import json

import numpy as np

from tests.signals.readers import made_up
from tests.signals.readers.made_up import BEATS_S, RR_MS, stamps, table

NAME, BIRTH = "Placeholder Name", "1 Jan 1900"
# A phone receives a packet a second, with whichever intervals have ended by then.
ARRIVALS_S = np.ceil(BEATS_S[1:]) + 0.08 * np.sin(np.ceil(BEATS_S[1:])) ** 2


def polar_hrm(interval, rows):
    settings = f"[Params]\r\nVersion=106\r\nInterval={interval}\r\n\r\n[Note]\r\n{NAME}\r\n\r\n"
    return settings + "[HRData]\r\n" + "".join(f"{row}\r\n" for row in rows)


def finapres():
    subject = f"Identification;Age (yrs);Height (cm);Gender;Procedure;\n{NAME};40;170;Female;;\n"
    header = (
        "Time (s);Systolic Pressure (mmHg);Diastolic Pressure (mmHg);Mean Pressure (mmHg);Heart rate (bpm);"
        "Stroke Volume (ml);Left Ventricular Ejection Time (ms);Pulse Interval (ms);Cardiac Output (l/min);Markers;"
    )
    clock = stamps(BEATS_S[:-1], "%H:%M:%S,%f")
    rows = table(header, clock, 60_000 / RR_MS, RR_MS, row="{};121;74;92;{:.1f};80.5;295;{};5.6;;")
    remarks = "Reconstructed pressure level:\nbrachial\n"
    return f"BeatScope Easy - v02.10 build 004\n\n{subject}\n{remarks}\n{rows.replace('.', ',')}"


def apple_watch(rate, samples, rate_key="Sample Rate", unit_key="Unit"):
    about = f'Name,{NAME}\nDate of Birth,"{BIRTH}"\nRecorded Date,2024-02-29 23:59:31 +0100\n'
    device = 'Classification,Sinus Rhythm\nSymptoms,\nSoftware Version,1.90\nDevice,"Watch6,2"\n'
    return f"{about}{device}{rate_key},{rate}\n\n\nLead,Lead I\n{unit_key},µV\n\n{samples}"


def hrv_logger(arrivals_s, rr_ms):
    since_ms = np.rint(1000 * arrivals_s).astype(int)
    return table(
        "timestamp, rr, since_start \n", 1_709_251_171_000 + since_ms, rr_ms, since_ms, separator=", "
    )


INTERVALS = {
    "milliseconds": ("Text table", table("", RR_MS)),
    "seconds": ("Text table", table("", RR_MS / 1000)),
    "seconds with decimal commas": ("Text table", table("", RR_MS / 1000).replace(".", ",")),
    "Polar hrm": ("Polar HRM", polar_hrm(238, RR_MS)),
    "Polar Sensor Logger": (
        "Polar Sensor Logger",
        table("Phone timestamp;RR-interval [ms]", stamps(ARRIVALS_S), RR_MS, separator=";"),
    ),
    "Polar Sensor Logger with spaces": (
        "Polar Sensor Logger",
        table("Phone timestamp RR-interval [ms]", stamps(ARRIVALS_S, "%H:%M:%S.%f"), RR_MS, separator=" "),
    ),
    "intervals headed time": ("Text table", table("time", RR_MS / 1000)),
    "HRV Logger": ("HRV Logger", hrv_logger(ARRIVALS_S, RR_MS)),
    "Empatica": ("Empatica IBI", table("1709251171.000000, IBI", np.cumsum(RR_MS) / 1000, RR_MS / 1000)),
    "Finapres": ("Finapres BeatScope", finapres()),
    "OpenDocument": ("Excel", made_up.open_document(RR_MS[:, None])),
    "times of beats": ("Text table", table("", BEATS_S)),
}


def opensignals(kept=slice(None)):
    device = {"sampling rate": 250, "sensor": ["ECG", "RAW"], "label": ["A2", "A3"]}
    device["column"] = ["nSeq", "I1", "I2", "O1", "O2", "A2", "A3"]
    counts = np.rint(512 + 200 * made_up.ecg()).astype(int)
    header = f"# OpenSignals Text File Format\n# {json.dumps({'00:00': device})}\n# EndOfHeader"
    return table(header, (np.arange(len(counts)) % 16)[kept], counts[kept], row="{}\t0\t0\t0\t0\t{}\t7\t")


def labchart():
    header = (
        "Interval=\t0,004 s\nExcelDateTime=\t4,5e+004\t29.02.2024 23:59:31\nTimeFormat=\tStartOfBlock\n"
        "ChannelTitle=\tECG\tBelt\nRange=\t2,000 mV\t10,000 V"
    )
    comments = ["\t#* stand up" if row == 2500 else "" for row in range(15_000)]
    rows = table("", made_up.times(), made_up.ecg(), made_up.belt(), comments, row="{}\t{}\t{}{}")
    return f"{header}\n{rows.replace('.', ',')}"


WAVES = {
    "OpenSignals": opensignals,
    "LabChart text": labchart,
    "BIOPAC text": lambda: table(
        "study.acq\n4 msec/sample\n2 channels\nECG\nmV\nRSP\nVolts\nmin\tCH1\tCH2\t\n\t15000\t15000\t",
        made_up.times() / 60,
        made_up.ecg(),
        made_up.belt(),
        row="{:.6g}\t{}\t{}\t",
    ),
    "Polar Sensor Logger": lambda: table(
        "Phone timestamp;sensor timestamp [ns];timestamp [ms];ecg [uV]",
        stamps(made_up.times(130)),
        599_616_000_000_000_000 + np.rint(1e9 * made_up.times(130)).astype(int),
        np.round(1000 * made_up.times(130), 6),
        np.rint(1000 * made_up.ecg(130)).astype(int),
        separator=";",
    ),
    "EDF": lambda: made_up.edf(("ECG", "mV", 250, made_up.ecg()), ("Thorax", "", 25, made_up.belt(25))),
    "WFDB": made_up.wfdb_files,
    "BIDS physio": lambda: {
        "sub-01_task-rest_physio.tsv": table("", made_up.ecg(), made_up.belt(), separator="\t"),
        "task-rest_physio.json": json.dumps(
            {"SamplingFrequency": 250, "Columns": ["cardiac", "respiratory"]}
        ),
    },
    "Excel": lambda: made_up.workbook(
        Notes=[["Synthetic"]],
        Data=[
            ["Rest"],
            [],
            ["Time", "ECG"],
            ["s", "mV"],
            *zip(made_up.times(100), made_up.ecg(100), strict=True),
        ],
    ),
}
