// The groups on offer depend on how recordings are grouped, so a choice takes effect at once.

const form = document.getElementById("choice");
for (const select of form.querySelectorAll("select")) select.addEventListener("change", () => form.requestSubmit());
