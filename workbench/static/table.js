// Drawing a sheet's table. An update touches only the cells that changed.
import { make, makeLink } from "./dom.js";

export const BLANK = { text: "" };

const describeFrame = sheet => JSON.stringify([sheet.corner, sheet.columns, sheet.pinned, sheet.rows.map(row => ({ ...row, cells: 0 }))]);

function classesOf(cell, sheet) {
  const editor = sheet.editors[cell.editor];
  const kind = editor?.enter ? "typed" : editor?.toggle || cell.link ? "pressed" : "";
  return [cell.words && "text", cell.heat !== undefined && `heat${cell.heat}`, cell.marks, kind].filter(Boolean).join(" ");
}

function buildFrame(table, sheet) {
  const isText = column => sheet.rows.some(row => row.cells[column]?.words && !row.cells[column].marks);
  const headings = sheet.columns.map((name, column) => make("th", { scope: "col", className: isText(column) ? "text" : name.includes(" ") ? "" : "whole" }, name));
  const rows = sheet.rows.map(row => make(
    "tr",
    { className: [row.strong && "strong", row.ruled && "ruled"].filter(Boolean).join(" ") },
    make("th", { scope: "row", title: row.heading }, row.link ? Object.assign(makeLink(row.heading, row.link), { tabIndex: -1 }) : row.heading),
    ...sheet.columns.map(() => make("td")),
  ));
  const free = rows.length - sheet.pinned;
  table.replaceChildren(
    make("thead", {}, make("tr", {}, make("th", { title: "Select the whole table" }, sheet.corner), ...headings)),
    make("tbody", {}, ...rows.slice(0, free)),
    make("tfoot", {}, ...rows.slice(free)),
  );
}

export function drawTable(table, sheet, before) {
  if (!before || describeFrame(before) !== describeFrame(sheet)) buildFrame(table, sheet);
  sheet.rows.forEach((row, at) => {
    const elements = table.rows[at + 1].cells;
    sheet.columns.forEach((_, column) => {
      const cell = row.cells[column] ?? BLANK, element = elements[column + 1];
      const classes = classesOf(cell, sheet), title = cell.note ?? (cell.words ? cell.text : "");
      if (element.textContent !== cell.text) element.textContent = cell.text;
      if (element.className !== classes) element.className = classes;
      if (element.title !== title) element.title = title;
    });
  });
}
