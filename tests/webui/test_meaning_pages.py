"""Meanings on the class form and in the API, and the look of a class's earlier names."""

from django.urls import reverse

from cbr.services.base.access import SYSTEM
from cbr.services.curation import classes, library_edits
from webui.analysis.legend import Legend, Look
from webui.api.cases import LibraryOut

SEEN = {"seen": 10**6}


def test_the_class_form_changes_a_meaning_only_when_told(client, curator, library):
    client.force_login(curator, "django.contrib.auth.backends.ModelBackend")
    normal = library.classes.get(name="normal")
    for told, wanted in [({}, "normal"), ({"meaning": "af"}, "normal"), ({"meaning": ""}, "")]:
        client.post(reverse("curation:edit-class", args=[normal.pk]), {"name": "Usual", **told, **SEEN})
        assert library.classes.get(name="Usual").meaning == wanted
    for name, meaning in [("blunted", ""), ("Flat", "absent")]:
        client.post(reverse("curation:new-class", args=[library.pk]), {"name": name, "meaning": meaning})
    listed = {one.name: one.meaning for one in LibraryOut.from_orm(library).classes}
    assert (listed["blunted"], listed["Flat"]) == ("blunted", "absent")


def test_a_kind_without_meanings_or_rules_shows_neither(client, curator):
    client.force_login(curator, "django.contrib.auth.backends.ModelBackend")
    library = library_edits.create(curator, "any", "generic")
    one = classes.add(curator, library, "normal")
    for view, number in [("library", library.pk), ("class", one.pk), ("edit-class", one.pk)]:
        page = client.get(reverse(f"curation:{view}", args=[number])).text
        assert "normal" in page and "Meaning" not in page and "Rules" not in page


def test_an_earlier_name_looks_like_the_class_that_it_became(library):
    named, then = {one.name: one for one in library.classes.all()}, library.revision
    classes.edit(SYSTEM, named["normal"], "Usual", "As we see it.", "well", **SEEN)
    classes.merge(SYSTEM, named["no-rise"], named["normal"].pk, **SEEN)
    usual = (named["normal"].position, "As we see it.", "well")
    assert [Legend(library)(name) for name in ("normal", "no-rise", "gone")] == [
        Look("normal", *usual),
        Look("no-rise", *usual),
        Look("gone"),
    ]
    classes.edit(SYSTEM, named["inverted"], "normal", "", "", **SEEN)
    assert Legend(library, then)("normal") == Look("normal", *usual)
    assert Legend(library)("normal").position == named["inverted"].position
