// The questions that the page asks: how to read a paste, whose changes win, and the reasons before saving.
import { make, makeButton, makeNote } from "./dom.js";
import { send } from "./session.js";

// Resolves to the label of the button that ended it, or to "" on Cancel or Esc. `accept` may keep it open.
function ask(title, body, labels, accept = () => true) {
  return new Promise(resolve => {
    const dialog = make("dialog", { ariaLabel: title });
    const finish = async label => { if (await accept(label)) dialog.close(label); };
    const buttons = labels.map((label, at) => makeButton(label, () => finish(label), at ? "" : "primary"));
    const cancel = makeButton(labels.length ? "Cancel" : "Close", () => dialog.close(""));
    dialog.append(make("h2", {}, title), make("div", { className: "body" }, ...body), make("div", { className: "buttons" }, ...buttons, cancel));
    dialog.onkeydown = event => {
      if (event.key !== "Enter" || !event.target.matches("input")) return;
      event.preventDefault();
      const inputs = [...dialog.querySelectorAll("input")], next = inputs[inputs.indexOf(event.target) + 1];
      if (next) next.focus();
      else finish(labels[0]);
    };
    dialog.onclose = () => {
      dialog.remove();
      resolve(dialog.returnValue);
    };
    document.body.append(dialog);
    dialog.showModal();
    (dialog.querySelector("input") ?? buttons[0] ?? cancel).focus();
  });
}

function makeTable(headings, rows) {
  const line = (tag, texts, className = "") => make("tr", { className }, ...texts.map(text => make(tag, { className: "prose" }, text)));
  return make("table", {}, make("thead", {}, line("th", headings)), make("tbody", {}, ...rows.map(row => line("td", row.texts, row.tone))));
}

export async function confirmPaste(lines) {
  const isFaulty = lines.some(line => line.is_fault);
  const rows = lines.map(line => ({
    texts: [line.place, line.text, line.read_as, line.remark],
    tone: line.is_fault ? "alert" : line.remark ? "caution" : "",
  }));
  rows.sort((one, other) => (other.tone === "alert") - (one.tone === "alert"));
  const title = isFaulty ? "Nothing was entered" : "Is this what you mean?";
  return Boolean(await ask(title, [makeTable(["Cell", "Text", "Read as", ""], rows)], isFaulty ? [] : ["Enter these values"]));
}

// Resolves to whether the draft's side wins, or to null.
export async function chooseSide(conflicts) {
  if (!conflicts.length) return true;
  const table = makeTable(["Setting", "Yours", "The file's"], conflicts.map(texts => ({ texts })));
  const labels = ["Keep mine", "Take the file's"];
  const chosen = await ask("You and the file have both changed these", [table, makeNote("Every other change of either is kept.")], labels);
  return chosen ? chosen === labels[0] : null;
}

function showLines(pre, lines) {
  const kinds = { "+": "added", "-": "removed" };
  pre.replaceChildren(...lines.map(line => make("div", { className: kinds[line[0]] ?? "" }, `${line[0]} ${line.slice(1)}`)));
}

// Resolves to what the server said, or to a refusal.
export async function save() {
  const preview = await send("/api/changes");
  if (preview.refusal) return preview;
  if (!preview.lines.length) return { said: "Everything is saved." };
  const pre = make("pre", { className: "lines" }), fault = make("p", { className: "notice alert", role: "alert", hidden: true });
  const inputs = preview.wanted.map((_, at) => make("input", { type: "text", placeholder: at ? "Why? Ctrl+D repeats the reason above" : "Why?" }));
  const readReasons = () => Object.fromEntries(preview.wanted.map((title, at) => [title, inputs[at].value]));
  let timer = 0, answer = { said: "Nothing was saved." };
  inputs.forEach((input, at) => {
    input.oninput = () => {
      clearTimeout(timer);
      timer = setTimeout(async () => showLines(pre, (await send("/api/changes", { reasons: readReasons() })).lines ?? []), 300);
    };
    input.onkeydown = event => {
      if (!(event.ctrlKey || event.metaKey) || event.key !== "d" || !at) return;
      event.preventDefault();
      input.value = inputs[at - 1].value;
      input.oninput();
    };
  });
  showLines(pre, preview.lines);
  const reasons = inputs.map((input, at) => make("label", { className: "reason" }, preview.wanted[at], input));
  await ask("Save your edits", [...reasons, make("h4", {}, "The lines that change in the settings file"), pre, fault], ["Save"], async () => {
    clearTimeout(timer);
    const tried = await send("/api/save", { reasons: readReasons(), revision: preview.revision });
    Object.assign(fault, { hidden: !tried.refusal, textContent: tried.refusal });
    if (tried.refusal) fault.scrollIntoView({ block: "nearest" });
    else answer = tried;
    return !tried.refusal;
  });
  return answer;
}
