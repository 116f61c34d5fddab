from tests.webui.access.analyses import posted, shown

ENTRIES = {
    "analyses:check": [shown(), posted(number=1, label="normal")],
    "analyses:followers": [shown(), posted(group="0")],
}
