// Building elements. Text only ever enters the page as text.

export const byId = id => document.getElementById(id);

export function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children.filter(Boolean));
  return element;
}

export const makeButton = (label, onclick, className = "") => make("button", { type: "button", onclick, className }, label);

// An address is a screen's, or a path of the server's, which opens in a new tab.
export function makeLink(label, address, className = "") {
  const where = address.startsWith("/") ? { href: address, target: "_blank", rel: "noopener" } : { href: `#${address}` };
  return make("a", { ...where, className }, label);
}

export const makeCaption = (title, unit) => title && make("h4", {}, title, unit && make("span", { className: "unit" }, unit));

export const makeNote = text => text && make("p", { className: "note" }, text);

// Redraws a part of the page only when what it shows has changed, so that it keeps the focus and its open folds.
const drawn = new WeakMap();
export function fill(element, data, build) {
  const text = JSON.stringify(data);
  if (drawn.get(element) === text) return;
  drawn.set(element, text);
  element.replaceChildren(...build(data).filter(Boolean));
}
