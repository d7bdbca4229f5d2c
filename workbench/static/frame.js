// What surrounds every screen: the menu, the segment, the fixed bar and the alerts.
import { chooseSide } from "./dialogs.js";
import { byId, fill, make, makeButton, makeLink } from "./dom.js";
import { act, request } from "./feedback.js";

function makeFigure(name, cell) {
  const element = make("td", { className: cell ? name : `${name} pending` }, cell?.text ?? "pending\u2026");
  if (typeof cell?.value === "number") element.dataset.value = cell.value;
  return element;
}

function buildBar({ corner, columns, rows }) {
  const top = make("tr", {}, make("th", { className: "text" }, corner), ...columns.map(([, heading]) => make("th", {}, heading)));
  const lines = rows.map(({ heading, scope, cells }) => make(
    "tr",
    { className: scope },
    make("th", { className: "text", title: heading }, heading),
    ...columns.map(([name]) => makeFigure(name, cells[name])),
  ));
  return [make("thead", {}, top), make("tbody", {}, ...lines)];
}

async function takeInFile(conflicts) {
  const side = await chooseSide(conflicts);
  if (side !== null) request("/api/merge", { prefer_mine: side }, () => byId("alerts"));
}

function makeAlert({ title, text, tone, link, label, merge }) {
  const action = merge ? makeButton(label, () => takeInFile(merge)) : link && makeLink(label, link);
  return make("div", { className: `notice ${tone}` }, make("p", {}, make("strong", {}, title), ` ${text}`), action);
}

function makeOffer({ name, text, button }) {
  const accept = () => act({ widget: name, verb: "submit" }, () => byId("offers"));
  return make("div", { className: "notice plain" }, make("p", {}, text), button && makeButton(button, accept));
}

export function showFrame(page) {
  document.title = [page.title, page.segments.length && page.segment, page.name].filter(Boolean).join(" \u00b7 ");
  for (const name of ["name", "valuation", "title"]) byId(name).textContent = page[name];
  fill(byId("menu"), page.menu, menu => menu.map(each => makeLink(each.label, each.address, each.is_current ? "current" : "")));
  fill(byId("segment"), page.segments, names => names.map(value => make("option", { value }, value)));
  byId("segment").value = page.segment;
  byId("picker").hidden = !page.segments.length;
  fill(byId("bar"), page.bar, buildBar);
  fill(byId("alerts"), page.alerts, alerts => alerts.map(makeAlert));
  fill(byId("offers"), page.items.filter(item => item.kind === "offer"), offers => offers.map(makeOffer));
  Object.assign(byId("undo"), { disabled: !page.undo, title: `Ctrl+Z  ${page.undo}` });
  Object.assign(byId("redo"), { disabled: !page.redo, title: `Ctrl+Y  ${page.redo}` });
  Object.assign(byId("save"), { disabled: page.is_saved, textContent: page.is_saved ? "Saved" : "Save" });
  byId("discard").disabled = page.is_saved;
  document.body.classList.toggle("settled", page.is_settled);
}

new ResizeObserver(([{ target }]) => {
  document.documentElement.style.setProperty("--top", `${target.offsetHeight}px`);
}).observe(byId("top"));
