from cbr.models.tokens import ApiToken
from cbr.services.admin import tokens
from tests.webui.access import EVERYONE, SIGNED_IN, Entry

ADMINISTRATOR = {"administrator"}


def the_clinician(scene):
    return [scene.people["clinician"].pk]


def a_token(scene):
    tokens.issue(scene.people["clinician"], scene.people["clinician"], "ward")
    return [ApiToken.objects.latest("pk").pk]


ENTRIES = {
    "home": Entry(SIGNED_IN),
    "health": Entry(EVERYONE),
    "ready": Entry(EVERYONE),
    "accounts:sign-in": Entry(EVERYONE),
    "accounts:sign-out": Entry(EVERYONE, method="post"),
    "accounts:set-up": Entry(set(), lambda scene: ["0" * 40]),
    "accounts:password": Entry(SIGNED_IN),
    "accounts:tokens": Entry(SIGNED_IN),
    "accounts:revoke-token": Entry({"clinician", "administrator"}, a_token, "post"),
    "accounts:list": Entry(ADMINISTRATOR),
    "accounts:new": [Entry(ADMINISTRATOR), Entry(ADMINISTRATOR, method="post")],
    "accounts:edit": [Entry(ADMINISTRATOR, the_clinician), Entry(ADMINISTRATOR, the_clinician, "post")],
}
