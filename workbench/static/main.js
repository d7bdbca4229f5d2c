// Starts the page, and binds the keys and buttons that hold on every screen.
import { save } from "./dialogs.js";
import { byId } from "./dom.js";
import { hideRefusal, request, say, showRefusal } from "./feedback.js";
import { showFrame } from "./frame.js";
import { hasControl } from "./keyboard.js";
import { focusNextSheet, showScreen } from "./screen.js";
import { session, start, wantedAddress } from "./session.js";

function openSegment(choose) {
  const { segments, segment, address } = session.page;
  const [screen, query] = (wantedAddress() || address).split("?"), parameters = new URLSearchParams(query);
  if (!segments.length) return;
  parameters.set("segment", choose(segments, segments.indexOf(parameters.get("segment") ?? segment)));
  location.hash = `${screen}?${parameters}`;
}

const stepSegment = step => openSegment((names, at) => names.at((at + step) % names.length));

let isSaving = false;
async function saveEdits() {
  if (isSaving) return;
  isSaving = true;
  // Whatever is being typed is entered first.
  if (document.activeElement.matches("input")) (document.activeElement.closest(".frame") ?? byId("help")).focus();
  const answer = await save().finally(() => { isSaving = false; });
  if (answer.refusal) showRefusal(answer.refusal, byId("save"));
  else say(answer.said);
}

const COMMANDS = {
  undo: () => request("/api/undo", {}, () => byId("undo")),
  redo: () => request("/api/redo", {}, () => byId("redo")),
  discard: () => request("/api/discard", {}),
  save: saveEdits,
  earlier: () => stepSegment(-1),
  later: () => stepSegment(1),
  help: () => byId("keys").showModal(),
  "keys-close": () => byId("keys").close(),
};

function findCommand(event) {
  const key = event.key.toLowerCase();
  if (hasControl(event) && key === "s") return document.querySelector("dialog[open]") ? () => {} : COMMANDS.save;
  if (event.target.closest("dialog, input[type=text]")) return null;
  if (hasControl(event)) return { z: event.shiftKey ? COMMANDS.redo : COMMANDS.undo, y: COMMANDS.redo }[key];
  return { "[": COMMANDS.earlier, "]": COMMANDS.later, f6: () => focusNextSheet(event.shiftKey ? -1 : 1) }[key];
}

for (const [id, command] of Object.entries(COMMANDS)) {
  byId(id).onclick = command;
  byId(id).onmousedown = event => { if (document.activeElement.matches(".frame")) event.preventDefault(); };
}
byId("segment").onchange = ({ target }) => openSegment(() => target.value);
for (const kind of ["keydown", "mousedown", "hashchange"]) addEventListener(kind, hideRefusal, { capture: true });
addEventListener("keydown", event => {
  const command = session.page && findCommand(event);
  if (!command) return;
  event.preventDefault();
  command();
});

// The cookie holds the token from here on, so it need not stay in the address bar or in a link that is passed on.
history.replaceState(null, "", `/${location.hash}`);
start(page => {
  showFrame(page);
  showScreen(page);
});
