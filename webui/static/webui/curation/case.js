// The descriptors take longer to work out than the rest of the page, so they follow it.
import { replaceContent, request } from "../app.js";

const panel = document.querySelector("[data-load]");
request(panel.dataset.load)
  .then((response) => response.text())
  .then((html) => replaceContent(panel, html))
  .catch((error) => (panel.textContent = error.message));
