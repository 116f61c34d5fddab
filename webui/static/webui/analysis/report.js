// A crowded report shrinks on paper until it fits one page.
import { drawCharts } from "../app.js";

// US Letter, the shorter paper, less the margins and the footer.
const PAGE_PX = 920;

const sheet = document.querySelector(".sheet");

function fit() {
  const height = sheet.lastElementChild.getBoundingClientRect().bottom - sheet.firstElementChild.getBoundingClientRect().top;
  sheet.style.setProperty("--fit", Math.min(1, PAGE_PX / height));
}

fit();
drawCharts().then(fit);
