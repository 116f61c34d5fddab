"""What a library's page says of the D4, SBSA and Dynalet descriptors."""

import re

from django.urls import reverse
from django.utils.html import strip_tags

from cbr import jobs


def test_the_page_says_which_families_are_in_use_and_what_each_gained(client, curator, library):
    def said():
        page = client.get(reverse("curation:library", args=[library.pk])).text
        return re.sub(r"\s+", " ", strip_tags(page.replace("<td", " <td")))

    client.force_login(curator, "django.contrib.auth.backends.ModelBackend")
    jobs.run_pending()
    assert "SBSA spectrum No not tried" in said() and "once the library has 100 cases" in said()

    summary = library.indexes.get().summary
    for family, gain in zip(summary["families"], (0.124, -0.02, 0.0), strict=True):
        family |= {"gain": gain, "needed": 0.05, "used": gain > 0.05}
    library.indexes.update(summary=summary)
    assert "in use: D4 wavelet details Family" in said()
    assert "D4 wavelet details Yes 12.4% 5.0% SBSA spectrum No -2.0% 5.0%" in said()

    del summary["families"]
    library.indexes.update(summary=summary)
    assert "Fitting again tries them" in said()
