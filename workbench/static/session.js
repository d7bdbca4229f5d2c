// Talking to the server: one request at a time, in the order of the user's gestures, and a watch for other changes.
import { byId } from "./dom.js";

const WATCH_MS = { waiting: 150, settled: 1000 };
const otherTabs = new BroadcastChannel("closebook");
// From a revision to the one that this tab's own edit made of it.
const successors = new Map();

let queue = Promise.resolve(), queued = 0, sent = 0, stamp = "", timer = 0, onPage = () => {};

export const session = { page: null };

export const wantedAddress = () => location.hash.slice(1);

export const computerMark = (1.5).toLocaleString().includes(",") ? "," : ".";

export async function ask(path, body) {
  const post = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  let response;
  try {
    response = await fetch(path, body ? post : {});
  } catch {
    response = null;
  }
  const isLost = !response || response.status === 401;
  showLoss(isLost
    ? "The server has stopped, so these figures may be out of date. Your edits are kept: run closebook review again, and open the address that it prints."
    : response.ok ? "" : "A fault in Closebook stopped this request, so these figures may be out of date. The terminal has its details.");
  if (response?.ok) return response.json();
  stamp = "";
  return { refusal: isLost ? "The server did not answer, so this may not have been done." : "This failed by a fault in Closebook." };
}

function showLoss(text) {
  Object.assign(byId("lost"), { hidden: !text, textContent: text });
  document.body.classList.toggle("lost", Boolean(text));
}

function take(answer) {
  stamp = answer.stamp;
  session.page = answer.page;
  onPage(answer.page);
}

function enqueue(work) {
  queued += 1;
  sent += 1;
  document.body.classList.add("busy");
  const done = queue.then(work).finally(() => {
    queued -= 1;
    document.body.classList.toggle("busy", queued > 0);
    watchSoon();
  });
  queue = done.catch(reportError);
  return done;
}

const askForPage = (address, known) => ask(`/api/page?${new URLSearchParams({ address, known })}`);

export function load() {
  return enqueue(async () => {
    const address = wantedAddress(), answer = await askForPage(address, "");
    if (answer.page && address === wantedAddress()) take(answer);
  });
}

// It acts on what the user saw when making the gesture, and on whatever this tab has done since.
export function send(path, body = {}) {
  const { address, revision: seen } = session.page;
  return enqueue(async () => {
    let revision = body.revision ?? seen;
    while (successors.has(revision)) revision = successors.get(revision);
    const wanted = wantedAddress(), answer = await ask(path, { address, ...body, revision });
    if (!answer.page) return answer;
    if (!answer.refusal && answer.page.revision !== revision) successors.set(revision, answer.page.revision);
    if (address === session.page.address && wanted === wantedAddress()) take(answer);
    otherTabs.postMessage("changed");
    return answer;
  });
}

async function watch() {
  const before = sent, address = wantedAddress();
  if (queued) return;
  const answer = await askForPage(address, stamp);
  if (before !== sent) return;
  if (answer.page && address === wantedAddress()) take(answer);
  document.body.classList.remove("busy");
  watchSoon();
}

function watchSoon() {
  clearTimeout(timer);
  timer = setTimeout(watch, session.page?.is_settled || !stamp ? WATCH_MS.settled : WATCH_MS.waiting);
}

export function start(showPage) {
  onPage = showPage;
  otherTabs.onmessage = () => {
    document.body.classList.add("busy");
    watch();
  };
  addEventListener("hashchange", load);
  addEventListener("focus", watch);
  return load();
}
