"""Give each class a meaning, and each library a list of the rules that are switched off."""

from collections import defaultdict
from typing import Any

from django.db import migrations, models

# The vocabulary of this migration's day, which must not follow the kinds' later changes.
MEANINGS = {
    "ecg": set("NLRBejnAaJSVrEF/fQ?"),
    "rhythm": {"sinus", "ectopy", "bigeminy", "trigeminy", "af", "tachyarrhythmia", "flutter", "not-af"},
    "rsa": {
        *("normal", "blunted", "absent", "inverted", "early-peak", "late-peak", "notched"),
        *("no-recovery", "no-rise", "ectopic", "irregular"),
    },
}
ACTIONS = ("library.create", "library.edit", "library.copy", "class.edit", "class.merge", "class.remove")


def inherited_meanings(events: Any) -> dict[int | None, dict[str, str]]:
    """By library and class name, the meaning that the class had under an earlier name or took in a merge."""
    inherited: dict[int | None, dict[str, str]] = defaultdict(dict)
    library_named: dict[str, int] = {}
    for event in events.values_list("library", "library__kind", "action", "before", "after"):
        library, kind, action, before, after = event
        if action == "library.copy":
            inherited[library] = dict(inherited[library_named.get(after.get("copy_of"))])
        elif action.startswith("library.") and "name" in after:
            library_named[after["name"]] = library
        elif action.startswith("class.") and "name" in before:
            earlier = inherited[library].pop(before["name"], "")
            meaning = before["name"] if before["name"] in MEANINGS.get(kind, ()) else earlier
            if meaning and "name" in after:
                inherited[library].setdefault(after["name"], meaning)
    return inherited


def give_meanings(apps: Any, schema_editor: Any) -> None:
    """A name from the vocabulary is the meaning, as it was until now. Other names are traced in the trail."""
    inherited = inherited_meanings(
        apps.get_model("cbr", "Event").objects.filter(action__in=ACTIONS).order_by("pk")
    )
    classes = apps.get_model("cbr", "CaseClass").objects
    for kind, words in MEANINGS.items():
        classes.filter(library__kind=kind, name__in=words).update(meaning=models.F("name"))
    for library, meanings in inherited.items():
        for name, meaning in meanings.items():
            classes.filter(library=library, name=name, meaning="").update(meaning=meaning)
    if schema_editor.connection.vendor == "postgresql":
        # A restore migrates in one transaction, in which no table with a pending check can be altered.
        schema_editor.connection.check_constraints()


class Migration(migrations.Migration):
    dependencies = [
        ("cbr", "0010_signatures_and_dates"),
    ]

    operations = [
        migrations.AddField(
            model_name="caseclass",
            name="meaning",
            field=models.CharField(
                blank=True, help_text="The word by which code knows it, whatever its name", max_length=40
            ),
        ),
        migrations.AddField(
            model_name="library",
            name="rules_off",
            field=models.JSONField(
                blank=True, default=list, help_text="Names of the rules switched off for it"
            ),
        ),
        migrations.RunPython(give_meanings, migrations.RunPython.noop),
    ]
