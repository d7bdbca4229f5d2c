// Cells as the tab-separated text that Excel copies and pastes.
import { computerMark, session } from "./session.js";

// A decimal comma set for the report holds even in a browser that speaks English.
const decimalMark = () => (session.page.decimal_mark === "," ? "," : computerMark);

// The point is moved in the text, since multiplying by 100 would change the last digits.
function shiftPoint(value) {
  const [digits, power] = value.toExponential().split("e");
  return Number(`${digits}e${Number(power) + 2}`);
}

// With every digit.
export function spellOut(cell) {
  if (cell.number !== undefined) return String(cell.number).replace(".", decimalMark());
  if (cell.percent !== undefined) return `${shiftPoint(cell.percent)}%`.replace(".", decimalMark());
  return cell.text;
}

// A spreadsheet set to semicolons splits a line there, so what follows one may start a formula too.
function makeSafe(text) {
  const safe = text.replace(/[\t\r\n]+/g, " ").replace(/(^|;)([\s"]*[=+\-@])/g, "$1'$2");
  return safe.startsWith('"') ? `"${safe.replaceAll('"', '""')}"` : safe;
}

export function writeText(rows) {
  const write = cell => ((cell.number ?? cell.percent) === undefined ? makeSafe(cell.text) : spellOut(cell));
  return rows.map(cells => `${cells.map(write).join("\t")}\r\n`).join("");
}

// Excel quotes a cell that holds a tab or a line break.
export function readText(text) {
  const rows = [[]];
  const cells = text.replace(/\r\n?/g, "\n").replace(/\n?$/, "\n").matchAll(/(?:"((?:[^"]|"")*)"|([^\t\n]*))([\t\n])/gy);
  for (const [, quoted, plain, end] of cells) {
    rows.at(-1).push(plain ?? quoted.replaceAll('""', '"'));
    if (end === "\n") rows.push([]);
  }
  return rows.slice(0, -1);
}
