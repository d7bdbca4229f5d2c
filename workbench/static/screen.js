// Laying out a screen's items. Each keeps its element from one answer to the next, and so its focus and scroll.
import { Blocks, ColumnChart } from "./blocks.js";
import { byId, fill, make, makeLink } from "./dom.js";
import { showHint } from "./feedback.js";
import { Form } from "./form.js";
import { Sheet } from "./sheet.js";

class Choices {
  constructor() {
    this.element = make("div", { className: "options" });
  }

  update({ groups }) {
    fill(this.element, groups, () => groups.map(([label, links]) => make(
      "div",
      {},
      label && make("span", { className: "unit" }, label),
      ...links.map(link => Object.assign(makeLink(link.label, link.address), { ariaCurrent: String(link.is_current) })),
    )));
  }
}

const KINDS = { sheet: Sheet, form: Form, block: Blocks, choices: Choices, column_chart: ColumnChart };
let parts = new Map(), shown = {};

export function showScreen({ title, address, segment, items }) {
  const screen = byId("screen"), before = parts, counts = {};
  parts = new Map();
  for (const item of items.filter(each => KINDS[each.kind])) {
    counts[item.kind] = (counts[item.kind] ?? 0) + 1;
    // What was typed into a form belongs to its segment, while a sheet keeps its active cell from one to the next.
    const key = JSON.stringify([title, item.kind, item.name ?? counts[item.kind], item.kind === "form" && segment]);
    const part = before.get(key) ?? new KINDS[item.kind]();
    part.update(item);
    part.element.classList.toggle("half", Boolean(item.half));
    part.follow?.([...parts.values()].find(each => each instanceof Sheet && each.data.name === item.name));
    parts.set(key, part);
  }
  for (const [key, part] of before) {
    if (parts.has(key)) continue;
    part.drop?.();
    part.element.remove();
  }
  [...parts.values()].forEach(({ element }, at) => {
    if (screen.children[at] !== element) screen.insertBefore(element, screen.children[at] ?? null);
  });
  if (title !== shown.title) {
    scrollTo(0, 0);
    showHint("");
  }
  if (address !== shown.address && !document.activeElement.matches("input, select, .frame")) {
    screen.querySelector(".frame")?.focus({ preventScroll: true });
  }
  shown = { title, address };
}

export function focusNextSheet(step) {
  const frames = [...document.querySelectorAll(".frame")].filter(frame => frame.checkVisibility());
  frames.at((frames.indexOf(document.activeElement) + step) % frames.length)?.focus();
}
