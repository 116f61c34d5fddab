// Dropping or choosing files sends them at once, with progress. Pasted text is an ordinary form.

const form = document.getElementById("new");
const input = document.getElementById("id_upload");
const drop = document.getElementById("drop");
const sending = document.getElementById("sending");
const problems = document.getElementById("problems");

function showProblem(sentence) {
  const notice = Object.assign(document.createElement("p"), { className: "notice error", role: "alert", textContent: sentence });
  problems.replaceChildren(notice);
  sending.hidden = true;
  input.value = "";
}

function showProgress(share, sentence) {
  const bar = sending.querySelector("progress");
  share === null ? bar.removeAttribute("value") : (bar.value = share);
  sending.querySelector("p").textContent = sentence;
  sending.hidden = false;
}

function finish(request) {
  if (request.status === 200 && new URL(request.responseURL).pathname !== location.pathname) return location.assign(request.responseURL);
  const page = new DOMParser().parseFromString(request.responseText, "text/html");
  const sentence = page.querySelector("[role=alert]")?.textContent;
  showProblem(sentence ?? (request.status === 413 ? tooLarge() : `The server answered ${request.status}; reload the page and try again.`));
}

function tooLarge() {
  return `The files are too large, over the limit of ${form.dataset.largest}; export a shorter stretch or fewer channels.`;
}

function send() {
  const files = [...input.files];
  if (!files.length) return;
  if (files.reduce((size, file) => size + file.size, 0) > Number(form.dataset.largestBytes)) return showProblem(tooLarge());
  if (files.length > Number(form.dataset.mostFiles)) return showProblem(`These are more than ${Number(form.dataset.mostFiles).toLocaleString("en")} files; send fewer at a time.`);
  const what = files.length > 1 ? `${files.length} files` : files[0].name;
  const request = new XMLHttpRequest();
  request.upload.onprogress = (event) => showProgress(event.loaded / event.total, `Sending ${what}`);
  request.upload.onload = () => showProgress(null, `Reading ${what}`);
  request.onload = () => finish(request);
  request.onerror = () => showProblem("The files could not be sent; check the connection, and give a folder with “Choose a whole folder”.");
  request.open("POST", location.href);
  problems.replaceChildren();
  showProgress(0, `Sending ${what}`);
  request.send(new FormData(form));
}

input.addEventListener("change", send);
const folder = document.getElementById("id_folder");
folder.parentElement.hidden = !("webkitdirectory" in folder);
folder.previousElementSibling.addEventListener("click", () => folder.click());
folder.addEventListener("change", () => {
  const chosen = new DataTransfer();
  const sorted = [...folder.files].sort((one, other) => one.name.localeCompare(other.name, "en", { numeric: true }));
  for (const file of sorted) if (!/(^|\/)(\.|~\$)/.test(file.webkitRelativePath)) chosen.items.add(file);
  input.files = chosen.files;
  folder.value = "";
  send();
});
document.addEventListener("dragover", (event) => {
  if (!event.dataTransfer.types.includes("Files")) return;
  event.preventDefault();
  drop.classList.add("over");
});
document.addEventListener("dragleave", () => drop.classList.remove("over"));
document.addEventListener("drop", (event) => {
  drop.classList.remove("over");
  if (!event.dataTransfer.files.length) return;
  event.preventDefault();
  input.files = event.dataTransfer.files;
  send();
});
form.elements.text.addEventListener("keydown", (event) => {
  if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) form.requestSubmit();
});
form.addEventListener("submit", (event) => {
  // The server would refuse it unread, and what was pasted would be lost. Lines are sent with CRLF.
  if (new Blob([form.elements.text.value.replaceAll("\n", "\r\n")]).size < form.dataset.longestPaste - 4096) return;
  event.preventDefault();
  showProblem("The pasted text is too large; save it as a file and drop that.");
});
// Coming back from the preview must not find the last files still chosen.
addEventListener("pageshow", (event) => {
  if (event.persisted) input.value = "";
  sending.hidden = true;
});
form.dataset.ready = "";
