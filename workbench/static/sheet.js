// The spreadsheet of every screen. It knows cells by their row and column, and nothing of what they mean.
import { readText, spellOut, writeText } from "./clipboard.js";
import { fill, make, makeButton, makeCaption, makeNote } from "./dom.js";
import { act, showHint, showRefusal } from "./feedback.js";
import { pressInSheet, pressWhileTyping } from "./keyboard.js";
import { Selection } from "./selection.js";
import { BLANK, drawTable } from "./table.js";

const sheets = new WeakMap();

export class Sheet {
  constructor() {
    this.selection = new Selection();
    this.painted = [];
    this.head = make("div", { className: "head" });
    this.foot = make("div");
    this.table = make("table", { role: "grid", ariaMultiSelectable: "true" });
    this.input = make("input", { type: "text", hidden: true, ariaLabel: "Value", spellcheck: false, onblur: () => this.leaveInput() });
    this.frame = make("div", { className: "frame", tabIndex: 0 }, this.table, this.input);
    this.element = make("div", { className: "sheet" }, this.head, this.frame, this.foot);
    this.frame.onkeydown = event => {
      if (!(this.typing ? pressWhileTyping : pressInSheet)(this, event)) return;
      event.preventDefault();
      event.stopPropagation();
    };
    this.frame.onfocus = () => this.paint();
    this.table.onmousedown = event => this.point(event, event.shiftKey);
    this.table.onmouseover = event => { if (event.buttons === 1 && document.activeElement === this.frame) this.point(event, true); };
    this.table.onclick = ({ target, detail }) => { if (target.matches("td.tick") && detail === 1) this.toggle(); };
    this.table.ondblclick = ({ target }) => {
      if (target.matches(".tick")) return;
      if (target.matches(".typed") && !this.editorAt(this.selection.active).toggle) this.startTyping();
      else this.toggle();
    };
    sheets.set(this.frame, this);
  }

  update(data) {
    const before = this.data;
    this.data = data;
    this.element.dataset.name = data.name;
    this.table.ariaLabel = data.title;
    this.selection.follow(before, data);
    drawTable(this.table, data, before);
    fill(this.head, [data.title, data.unit, data.commands.map(each => each.label)], ([title, unit, labels]) => [
      makeCaption(title, unit),
      ...labels.map(label => Object.assign(makeButton(label, () => this.press("command", label)), { onmousedown: event => event.preventDefault() })),
    ]);
    fill(this.foot, [data.legend, data.note], ([legend, note]) => [
      legend.length && make("p", { className: "key" }, ...legend.map(([className, text]) => make("span", { className }, text))),
      makeNote(note),
    ]);
    this.paint();
  }

  cellAt([row, column]) {
    return this.data.rows[row]?.cells[column] ?? BLANK;
  }

  editorAt(place) {
    return this.data.editors[this.cellAt(place).editor] ?? {};
  }

  elementAt([row, column]) {
    return this.table.rows[row + 1]?.cells[column + 1];
  }

  paint() {
    const { places, active, rows, columns } = this.selection;
    this.painted.forEach(element => element.removeAttribute("data-selected"));
    const headings = [...rows.map(row => [row, -1]), ...columns.map(column => [-1, column])];
    this.painted = [...places, ...headings].map(place => this.elementAt(place)).filter(Boolean);
    this.painted.forEach(element => element.setAttribute("data-selected", ""));
    this.elementAt(active)?.setAttribute("data-selected", "active");
    const editors = new Set(places.map(place => this.cellAt(place).editor));
    this.head.querySelectorAll("button").forEach((button, at) => { button.disabled = !editors.has(this.data.commands[at].editor); });
    this.onColumn?.(this.data.columns[active[1]]);
    if (document.activeElement !== this.frame) return;
    const { note, link } = this.cellAt(active);
    showHint([this.editorAt(active).hint ?? (link && "Space or a double click opens it."), note].filter(Boolean).join("  \u2022  "));
  }

  moveTo(place, isExtended = false) {
    this.selection.moveTo(place, isExtended);
    this.paint();
    const { frame, table } = this, element = this.elementAt(this.selection.far);
    frame.style.scrollPadding = `${table.tHead.offsetHeight}px 0 ${table.tFoot.offsetHeight}px ${table.rows[0].cells[0].offsetWidth}px`;
    element.scrollIntoView({ block: "nearest", inline: "nearest" });
  }

  selectAll() {
    this.selection.select([0, 0], this.selection.size);
    this.paint();
  }

  // A heading stands for its whole row or column.
  point(event, isExtended) {
    const element = event.target.closest("td, th");
    if (!element || event.button || event.target.closest("a")) return;
    event.preventDefault();
    this.stopTyping(true);
    const place = [element.parentElement.rowIndex - 1, element.cellIndex - 1], { active, size } = this.selection;
    const start = place.map((at, axis) => (isExtended && at >= 0 ? active[axis] : at));
    this.selection.select(start, place.map((at, axis) => (at < 0 ? size[axis] : at)));
    this.frame.focus({ preventScroll: true });
    this.paint();
  }

  describe([row, column], text = "") {
    const cell = this.cellAt([row, column]), shown = `${cell.text}|${cell.marks ?? ""}`;
    return { row: this.data.rows[row]?.key ?? "", column: this.data.columns[column] ?? "", text, shown };
  }

  send(verb, cells, place, command = "") {
    return act({ widget: this.data.name, verb, cells, command }, () => this.elementAt(place));
  }

  press(verb, command) {
    const places = this.selection.places.filter(place => (command ? this.editorAt(place).hint : this.editorAt(place)[verb]));
    if (places.length) this.send(verb, places.map(place => this.describe(place)), this.selection.active, command);
    else this.refuse();
    this.frame.focus({ preventScroll: true });
  }

  toggle() {
    const { active } = this.selection, { link } = this.cellAt(active);
    if (link && !this.editorAt(active).toggle) location.hash = link;
    else this.press("toggle");
  }

  refuse() {
    const { active } = this.selection;
    showRefusal(this.editorAt(active).hint ?? "This cell is computed, and cannot be changed.", this.elementAt(active));
  }

  // With a first character it replaces what the cell holds, and an arrow then ends it.
  startTyping(first) {
    const { active } = this.selection, element = this.elementAt(active), { input } = this;
    if (!this.editorAt(active).enter) return this.refuse();
    element.scrollIntoView({ block: "nearest", inline: "nearest" });
    const box = element.getBoundingClientRect(), frame = this.frame.getBoundingClientRect();
    const held = spellOut(this.cellAt(active));
    this.typing = { isFresh: first !== undefined, held, target: this.describe(active) };
    Object.assign(input, { hidden: false, value: first ?? held, className: this.cellAt(active).words ? "text" : "" });
    Object.assign(input.style, {
      left: `${box.left - frame.left + this.frame.scrollLeft - 1}px`,
      top: `${box.top - frame.top + this.frame.scrollTop - 1}px`,
      minWidth: `${box.width}px`,
      height: `${box.height}px`,
    });
    return input.focus({ preventScroll: true });
  }

  // Going to another window, to look something up, does not end the typing.
  leaveInput() {
    if (document.hasFocus()) this.stopTyping(true);
  }

  stopTyping(isKept, places) {
    const { typing, input } = this, text = input.value;
    if (!typing) return;
    this.typing = null;
    if (document.activeElement === input) this.frame.focus({ preventScroll: true });
    input.hidden = true;
    if (!isKept || (!typing.isFresh && text === typing.held)) return;
    const cells = places ? places.map(place => this.describe(place, text)) : [{ ...typing.target, text }];
    this.send(text.trim() ? "enter" : "clear", cells, this.selection.active);
  }

  // The whole table is copied with its headings.
  copy() {
    const { rows, columns, isWhole } = this.selection, { data } = this;
    const lines = rows.map(row => columns.map(column => this.cellAt([row, column])));
    if (!isWhole || lines.flat().length === 1) return writeText(lines);
    const top = [data.corner, ...data.columns].map(text => ({ text }));
    return writeText([top, ...lines.map((cells, row) => [{ text: data.rows[row].heading }, ...cells])]);
  }

  // One value fills the selection, and a block starts at its corner.
  paste(text) {
    const lines = readText(text), { places, active } = this.selection, [[top, left]] = places;
    const cells = lines.flat().length === 1
      ? places.map(place => this.describe(place, lines[0][0]))
      : lines.flatMap((line, row) => line.map((value, column) => this.describe([top + row, left + column], value)));
    if (this.data.editors.some(editor => editor.enter)) this.send("enter", cells, active);
    else this.refuse();
  }
}

document.addEventListener("copy", event => {
  const sheet = sheets.get(document.activeElement);
  if (!sheet) return;
  event.clipboardData.setData("text/plain", sheet.copy());
  event.preventDefault();
});

document.addEventListener("paste", event => {
  const sheet = sheets.get(document.activeElement);
  if (!sheet) return;
  sheet.paste(event.clipboardData.getData("text/plain"));
  event.preventDefault();
});
