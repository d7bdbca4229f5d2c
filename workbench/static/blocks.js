// The report's blocks, which the server has rendered and escaped. Charts and grids are drawn when they come into view.
import { make } from "./dom.js";
import { ask, session } from "./session.js";
import { Sheet } from "./sheet.js";

// A chart waits until the clicking has paused, so that it never holds up a figure.
const CHART_DELAY_MS = 250;
const sources = new WeakMap(), waiting = new Set();
let plotly = null, timer = 0;

function loadPlotly() {
  plotly ??= new Promise(resolve => {
    document.head.append(make("script", { src: "/static/plotly.js", onload: () => resolve(globalThis.Plotly) }));
  });
  return plotly;
}

function dataOf(element) {
  if (!sources.has(element)) sources.set(element, element.firstElementChild.textContent);
  return JSON.parse(sources.get(element));
}

async function drawCharts() {
  const library = await loadPlotly(), template = { layout: session.page.chart_layout };
  for (const element of waiting) {
    const { data, layout } = dataOf(element), { clientWidth: width, clientHeight: height } = element;
    if (width && element.dataset.drawn !== String(width)) {
      library.newPlot(element, data, { ...layout, template, width, height }, { displayModeBar: false, showTips: false });
      element.dataset.drawn = width;
    }
  }
  waiting.clear();
}

const inView = new IntersectionObserver(entries => {
  for (const { target } of entries.filter(entry => entry.isIntersecting)) {
    if (target.matches(".chart")) {
      waiting.add(target);
      clearTimeout(timer);
      timer = setTimeout(drawCharts, CHART_DELAY_MS);
    } else if (!target.dataset.drawn) {
      const sheet = new Sheet();
      sheet.update(dataOf(target));
      target.replaceChildren(sheet.element);
      Object.assign(target, { className: "nested" }).dataset.drawn = "screen";
    }
  }
}, { rootMargin: "100px" });

function chooseTab(button) {
  const buttons = [...button.parentElement.children];
  button.closest(".tabs").querySelectorAll(":scope > .tab").forEach((tab, at) => {
    tab.classList.toggle("shown", buttons[at] === button);
    buttons[at].ariaPressed = buttons[at] === button;
  });
}

export class Blocks {
  constructor() {
    this.element = make("div", { className: "blocks" });
    this.element.onclick = ({ target }) => { if (target.matches(".choices button")) chooseTab(target); };
  }

  all(selector) {
    return [...this.element.querySelectorAll(selector)];
  }

  // Folds and tabs stay as the user left them.
  update({ html }) {
    if (html === this.html) return;
    const open = this.all("details").map(fold => fold.open);
    const pressed = this.all(".choices button").map(button => button.ariaPressed === "true" && button.textContent);
    this.drop();
    this.element.innerHTML = this.html = html;
    this.all("details").forEach((fold, at) => { fold.open = open[at] ?? false; });
    this.all(".choices button").filter((button, at) => pressed[at] === button.textContent).forEach(chooseTab);
    this.all(".lazy").forEach(element => inView.observe(element));
  }

  drop() {
    this.all(".lazy, .nested").forEach(element => inView.unobserve(element));
    this.all(".chart[data-drawn]").forEach(element => globalThis.Plotly.purge(element));
  }
}

// The chart of a sheet's active column.
export class ColumnChart extends Blocks {
  update() {
    this.element.classList.add("following");
  }

  follow(sheet) {
    sheet.onColumn = column => {
      const { address, revision } = session.page, query = new URLSearchParams({ address, sheet: sheet.data.name, column });
      const wanted = `${query} ${revision}`;
      if (wanted === this.wanted) return;
      this.wanted = wanted;
      this.element.classList.add("outdated");
      clearTimeout(this.timer);
      this.timer = setTimeout(async () => {
        const answer = await ask(`/api/chart?${query}`);
        if (wanted !== this.wanted || answer.refusal) return;
        super.update(answer);
        this.element.classList.remove("outdated");
      }, CHART_DELAY_MS);
    };
    sheet.paint();
  }

  drop() {
    clearTimeout(this.timer);
    super.drop();
  }
}

addEventListener("resize", () => document.querySelectorAll(".chart").forEach(element => {
  inView.unobserve(element);
  inView.observe(element);
}));
