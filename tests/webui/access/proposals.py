from tests.webui.access import CLINICIANS, Entry

ENTRIES = {"analyses:proposals": Entry(CLINICIANS)}
