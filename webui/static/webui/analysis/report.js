// A crowded report shrinks on paper until it fits one page. The evidence of several tabs gets a second,
// and the charts of tests flow on from there.
import { drawCharts } from "../app.js";

// US Letter, the shorter paper, less the margins and the footer.
const PAGE_PX = 920;
const LEAST_LEGIBLE = 0.85;
const LEAST_FOR_THE_FRONT = 0.76; // so that the signature stays with the findings
const EXAMPLES_IN_A_ROW = 3;

const sheet = document.querySelector(".sheet");

function fit() {
  const front = sheet.firstElementChild.getBoundingClientRect();
  if (sheet.matches(".flowing, :has(.details)")) {
    sheet.classList.add("flowing");
    const share = PAGE_PX / front.height;
    return sheet.style.setProperty("--fit", share < LEAST_FOR_THE_FRONT ? 1 : Math.min(1, share));
  }
  const evidence = sheet.querySelector(":not(.without-evidence) > .evidence");
  const whole = (evidence ?? sheet.firstElementChild).getBoundingClientRect().bottom - front.top;
  const split = PAGE_PX / whole < LEAST_LEGIBLE && evidence?.querySelectorAll(".examples > div").length > EXAMPLES_IN_A_ROW;
  sheet.classList.toggle("two-pages", split);
  sheet.style.setProperty("--fit", Math.min(1, PAGE_PX / (split ? front.height : whole)));
}

document.getElementById("with-evidence")?.addEventListener("change", ({ target }) => {
  sheet.classList.toggle("without-evidence", !target.checked);
  fit();
});
fit();
drawCharts().then(fit);
