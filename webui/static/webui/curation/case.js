// The descriptors take longer to work out than the rest of the page, so they follow it.
import { replaceContent, request } from "../app.js";

// A visit without a typical breath has no such panel.
for (const panel of document.querySelectorAll("[data-load]")) {
  request(panel.dataset.load)
    .then((response) => response.text())
    .then((html) => replaceContent(panel, html))
    .catch((error) => (panel.textContent = error.message));
}
