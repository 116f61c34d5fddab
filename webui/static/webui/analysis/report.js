// A crowded report shrinks on paper until it fits one page. The evidence of several tabs gets a second.
import { drawCharts } from "../app.js";

// US Letter, the shorter paper, less the margins and the footer.
const PAGE_PX = 920;
const LEAST_LEGIBLE = 0.85;
const EXAMPLES_IN_A_ROW = 3;

const sheet = document.querySelector(".sheet");

function fit() {
  const front = sheet.firstElementChild.getBoundingClientRect();
  const whole = sheet.lastElementChild.getBoundingClientRect().bottom - front.top;
  const split = PAGE_PX / whole < LEAST_LEGIBLE && sheet.querySelectorAll(".examples > div").length > EXAMPLES_IN_A_ROW;
  sheet.classList.toggle("two-pages", split);
  sheet.style.setProperty("--fit", Math.min(1, PAGE_PX / (split ? front.height : whole)));
}

fit();
drawCharts().then(fit);
