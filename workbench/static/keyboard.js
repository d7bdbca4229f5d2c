// What the keys do in a sheet, as in Excel.

const ARROWS = { ArrowUp: [-1, 0], ArrowDown: [1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1] };
const PAGE = 15;

const add = (place, step) => [place[0] + step[0], place[1] + step[1]];

// AltGr counts as Ctrl and Alt on Windows, and a French keyboard needs it for the brackets.
export const hasControl = event => (event.ctrlKey || event.metaKey) && !event.altKey;

// To the end of a run of filled cells, or to the start of the next.
function jump(sheet, from, step) {
  const isInside = place => String(sheet.selection.clamp(place)) === String(place);
  const isFilled = place => isInside(place) && sheet.cellAt(place).text !== "";
  const isInRun = isFilled(from) && isFilled(add(from, step));
  let place = add(from, step);
  while (isInside(add(place, step)) && (isInRun ? isFilled(add(place, step)) : !isFilled(place))) place = add(place, step);
  return place;
}

function findTarget(sheet, event) {
  const { active, far, size } = sheet.selection, { key, shiftKey } = event, from = shiftKey ? far : active;
  if (ARROWS[key]) return hasControl(event) ? jump(sheet, from, ARROWS[key]) : add(from, ARROWS[key]);
  return {
    Home: [hasControl(event) ? 0 : from[0], 0],
    End: [hasControl(event) ? size[0] : from[0], size[1]],
    PageUp: add(from, [-PAGE, 0]),
    PageDown: add(from, [PAGE, 0]),
  }[key];
}

// Tab runs along the rows, and leaves the sheet at either end.
function advance(sheet, { key, shiftKey }) {
  const { active, size } = sheet.selection, step = shiftKey ? -1 : 1;
  const next = active[0] * size[1] + active[1] + step;
  if (key === "Tab" && (next < 0 || next >= size[0] * size[1])) return false;
  sheet.moveTo(key === "Tab" ? [Math.floor(next / size[1]), next % size[1]] : add(active, [step, 0]));
  return true;
}

// Each returns whether it took the key.
export function pressInSheet(sheet, event) {
  const { key } = event, target = findTarget(sheet, event);
  if (target) sheet.moveTo(target, event.shiftKey);
  else if (key === "Tab" || key === "Enter") return advance(sheet, event);
  else if (hasControl(event) && key.toLowerCase() === "a") sheet.selectAll();
  else if (hasControl(event) || key === "[" || key === "]") return false;
  else if (key === " ") sheet.toggle();
  else if (key === "Delete" || key === "Backspace") sheet.press("clear");
  else if (key === "F2") sheet.startTyping();
  else if (key.length === 1) sheet.startTyping(key);
  else return false;
  return true;
}

export function pressWhileTyping(sheet, event) {
  const { key } = event;
  if (key === "Escape") sheet.stopTyping(false);
  else if (key === "Enter" && hasControl(event)) sheet.stopTyping(true, sheet.selection.places);
  else if (key === "Enter" || key === "Tab") {
    sheet.stopTyping(true);
    advance(sheet, event);
  } else if (ARROWS[key] && sheet.typing.isFresh) {
    sheet.stopTyping(true);
    sheet.moveTo(add(sheet.selection.active, ARROWS[key]));
  } else return false;
  return true;
}
