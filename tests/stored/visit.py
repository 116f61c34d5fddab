"""Open the pages that a JSON file lists in the installation of PULSECASE_HOME, and print the status of each."""

import json
import os
import sys
from pathlib import Path

import django

from tests import sharing


def start_django():
    os.environ["DJANGO_SETTINGS_MODULE"] = "webui.settings"
    django.setup()


def opened(who, url):
    from django.contrib.auth.models import User
    from django.test import Client

    client = Client(raise_request_exception=False, headers={"host": "127.0.0.1"})
    client.force_login(User.objects.get(username=who), "django.contrib.auth.backends.ModelBackend")
    return client.get(url, follow=True)


def status(who, url):
    response = opened(who, url)
    if response.streaming:
        b"".join(response.streaming_content)
    return response.status_code


if __name__ == "__main__":
    start_django()
    sharing.share(setattr)
    print(json.dumps({url: status(who, url) for who, url in json.loads(Path(sys.argv[1]).read_text())}))
