// Sending a gesture, and telling the user what came of it where they made it.
import { confirmPaste } from "./dialogs.js";
import { byId } from "./dom.js";
import { computerMark, send } from "./session.js";

export function say(text) {
  Object.assign(byId("said"), { textContent: text, title: text });
}

export function showHint(text) {
  Object.assign(byId("hint"), { textContent: text, title: text });
}

export function hideRefusal() {
  byId("refusal").hidden = true;
}

export function showRefusal(text, anchor) {
  const bubble = Object.assign(byId("refusal"), { hidden: false, textContent: text });
  const place = (anchor?.isConnected ? anchor : byId("bar")).getBoundingClientRect();
  const isAbove = place.bottom + bubble.offsetHeight + 40 > innerHeight;
  bubble.style.left = `${scrollX + Math.max(8, Math.min(place.left, innerWidth - bubble.offsetWidth - 24))}px`;
  bubble.style.top = `${scrollY + (isAbove ? place.top - bubble.offsetHeight - 4 : place.bottom + 4)}px`;
  say(`Not done: ${text}`);
}

// The anchor is looked for when the answer comes, since the screen is redrawn by then.
export async function request(path, body, findAnchor = () => null) {
  const answer = await send(path, body);
  if (answer.refusal) showRefusal(answer.refusal, findAnchor());
  else if (!answer.preview.length) say(answer.said || "That changes nothing.");
  return answer;
}

export async function act(gesture, findAnchor) {
  const body = { ...gesture, decimal_mark: computerMark };
  const answer = await request("/api/gesture", body, findAnchor);
  if (!answer.preview?.length) return !answer.refusal;
  if (!(await confirmPaste(answer.preview))) return false;
  const { address, revision } = answer.page;
  return act({ ...gesture, address, revision, confirmed: true }, findAnchor);
}
