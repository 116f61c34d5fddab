"""Formats that are recognised only in order to say what to export instead."""

import re

from signals.errors import InputError
from signals.readers.sources import Source

_AS_EDF_OR_CSV = "export the ECG as EDF or CSV from the program that shows it"
_LABCHART = ("one of LabChart's own files", "in LabChart choose File, Export, and save it as text or MATLAB")
_BRAINVISION = ("a BrainVision recording", "export it as EDF from BrainVision Analyzer, EEGLAB or MNE")
_XML = rb"(?=\s*(?:<\?xml|<!--|<!DOCTYPE|<[A-Za-z][\w:]*(?:\s+[\w:]+=|>\s*<\w+[ />])))"
# The first match decides.
_BY_START = (
    (rb"MATLAB 7\.3", "a MATLAB 7.3 file", "save it again in MATLAB with save(name, '-v7')"),
    (rb"\x89HDF\r\n", "an HDF5 file", "export its signals as EDF or CSV"),
    (rb".{128}DICM", "a DICOM file", _AS_EDF_OR_CSV),
    (rb".{16}SCPECG", "an SCP-ECG file", _AS_EDF_OR_CSV),
    (rb"CFWB", *_LABCHART),
    (rb"Brain ?Vision [\w -]*Data Exchange", *_BRAINVISION),
    (
        rb"ANN  1\.0",
        "the annotation file of an ISHNE Holter recording",
        "give the .ecg file that it belongs to",
    ),
    (rb"%PDF-|\x89PNG|\xff\xd8\xff", "a document or picture", "export the samples themselves, as EDF or CSV"),
    (_XML + rb".*(?:AnnotatedECG)", "an HL7 annotated ECG (aECG)", _AS_EDF_OR_CSV),
    (_XML + rb".*(?i:restingecg|CardiologyXML)", "an electrocardiograph's XML export", _AS_EDF_OR_CSV),
    (
        _XML + rb".*HealthData",
        "Apple Health's table of summaries",
        "give the whole export, or a file from its electrocardiograms folder",
    ),
    (_XML + rb".*(?:<gpx|TrainingCenterDatabase)", "a GPX or TCX track", "export the original FIT file"),
)
_BY_SUFFIX = dict.fromkeys((".adicht", ".adidat", ".adiset", ".adichart"), _LABCHART)


def refuse_known(source: Source) -> None:
    if found := _identified(source):
        raise InputError(f"This is {found[0]}, which PulseCase does not read; {found[1]}.")


def is_xml(source: Source) -> bool:
    return re.match(_XML, _start(source)) is not None


def _start(source: Source) -> bytes:
    """The first bytes of the file, in UTF-8 if it is text."""
    if source.start.startswith((b"\xff\xfe", b"\xfe\xff")) and source.name.suffix.lower() != ".dat":
        return source.start.decode("utf-16", "ignore").encode()
    return source.start.removeprefix(b"\xef\xbb\xbf")


def _identified(source: Source) -> tuple[str, str] | None:
    start, suffix = _start(source), source.name.suffix.lower()
    for pattern, what, remedy in (
        _BY_START if suffix != ".dat" or "hea" not in source.other_suffixes() else ()
    ):
        if re.match(pattern, start, re.DOTALL):
            return what, remedy
    # An SCP-ECG file begins with a checksum, its own length, and section 0.
    if int.from_bytes(start[2:6], "little") == source.path.stat().st_size > 100 and start[8:10] == b"\0\0":
        return "an SCP-ECG file", _AS_EDF_OR_CSV
    if suffix in (".eeg", ".dat") and "vhdr" in source.other_suffixes():
        return _BRAINVISION
    return _BY_SUFFIX.get(suffix)
