"use strict";
// Shows one page at a time, and draws a chart or a grid when it comes into view or is printed.
(() => {
  const root = document.documentElement;
  const all = (selector, within = document) => [...within.querySelectorAll(selector)];
  const template = { layout: JSON.parse(document.getElementById("layout").textContent) };
  const sources = new WeakMap();

  function dataOf(element) {
    if (!sources.has(element)) sources.set(element, element.firstElementChild.textContent);
    return JSON.parse(sources.get(element));
  }

  function drawChart(element, width, height) {
    if (element.dataset.drawn === `${width}x${height}`) return;
    const { data, layout } = dataOf(element);
    const font = root.matches(".printing") ? { size: 10 } : {};
    Plotly.newPlot(element, data, { ...layout, template, width, height, font }, { displayModeBar: false, showTips: false });
    element.dataset.drawn = `${width}x${height}`;
  }

  function gridTable(grid, marks, from, to) {
    const table = document.createElement("table");
    const heading = (row, text) => { row.appendChild(document.createElement("th")).textContent = text; };
    const top = table.createTHead().insertRow();
    [grid.corner, ...grid.columns.slice(from, to)].forEach(text => heading(top, text));
    const body = table.createTBody();
    grid.rows.forEach((name, row) => {
      const cells = grid.cells[row].split("|");
      if (cells.length <= from) return;
      const line = body.insertRow();
      if (row >= grid.rows.length - grid.footer) line.className = "strong";
      heading(line, name);
      for (let column = from; column < Math.min(to, cells.length); column++) {
        const cell = line.insertCell();
        const shade = grid.heat[row]?.[column];
        const classes = [...(shade ? [`heat${shade}`] : []), ...(marks.get(row * grid.columns.length + column) ?? [])];
        cell.textContent = cells[column];
        if (classes.length) cell.className = classes.join(" ");
      }
    });
    return table;
  }

  // On paper a wide grid is cut into slices, one under the other. These are the columns where each starts.
  function slices(element) {
    const [side, ...widths] = all("thead th", element).map(cell => cell.getBoundingClientRect().width);
    const room = element.clientWidth - side, starts = [0];
    let used = 0;
    widths.forEach((width, column) => {
      if (used && used + width > room) { starts.push(column); used = 0; }
      used += width;
    });
    return starts;
  }

  function drawGrid(element, starts = [0]) {
    const grid = dataOf(element), marks = new Map();
    for (const [mark, cells] of Object.entries(grid.marks)) {
      for (const cell of cells) marks.set(cell, [...(marks.get(cell) ?? []), mark]);
    }
    element.replaceChildren(...starts.map((from, n) => gridTable(grid, marks, from, starts[n + 1] ?? Infinity)));
  }

  // Sizes are all read before anything is drawn, which spares the browser a layout for each.
  function draw(elements) {
    const sizes = elements.map(element => [element, element.clientWidth, element.clientHeight]);
    const visible = sizes.filter(([, width]) => width), medium = root.matches(".printing") ? "paper" : "screen";
    for (const [element, width, height] of visible) if (element.matches(".chart")) drawChart(element, width, height);
    const grids = visible.map(([element]) => element).filter(each => each.matches(".grid") && each.dataset.drawn !== medium);
    for (const element of grids) {
      drawGrid(element);
      element.dataset.drawn = medium;
    }
    if (medium === "screen") return;
    const cuts = grids.map(element => [element, slices(element)]);
    for (const [element, starts] of cuts) if (starts.length > 1) drawGrid(element, starts);
  }

  const inView = new IntersectionObserver(
    entries => draw(entries.filter(entry => entry.isIntersecting).map(entry => entry.target)),
    { rootMargin: "400px" },
  );

  function watch() {
    inView.disconnect();
    all(".page.shown .lazy").forEach(element => inView.observe(element));
  }

  // A sticky header must cover neither the target of a link nor what has the focus.
  function measureHeader() {
    const header = document.querySelector(".page.shown > header:has(.parts)");
    root.style.setProperty("--header", `${(header?.offsetHeight ?? 0) + 12}px`);
  }

  function focusOn(element) {
    if (!element.matches("a")) element.tabIndex = -1;
    element.focus({ preventScroll: true });
  }

  // The browser would restore a position before the page that had it is shown, so each history entry keeps its own.
  function keepPlace(link = document.activeElement) {
    history.replaceState({ top: scrollY, link: all("a").indexOf(link) }, "");
  }

  function navigate({ type }) {
    const target = document.getElementById(location.hash.slice(1)), place = history.state;
    const page = target?.closest(".page") ?? document.querySelector(".page");
    all(".page").forEach(each => each.classList.toggle("shown", each === page));
    all("nav a").forEach(link => link.classList.toggle("current", link.hash === `#${page.id}`));
    measureHeader();
    // Grids take their height when drawn, which would push the place away.
    if (place?.top || (target && target !== page)) draw(all(".grid", page));
    if (place) scrollTo(0, place.top);
    else if (target && target !== page) target.scrollIntoView();
    else if (target || type === "hashchange") scrollTo(0, 0);
    if (type === "hashchange") focusOn(all("a")[place?.link] ?? target ?? page);
    watch();
  }

  function saveImage(block) {
    const { data, layout } = dataOf(block.querySelector(".chart"));
    const page = block.closest(".page");
    const title = `${page.querySelector("h1, h2").textContent}: ${block.querySelector("h4").textContent}`;
    // The segment's number keeps apart names that differ only in signs, which a file name cannot hold.
    const filename = `${page.id.match(/\d*$/)} ${title}`.match(/[\p{L}\p{N}]+/gu).join("-");
    const text = title.replaceAll("&", "&amp;").replaceAll("<", "&lt;");
    Plotly.downloadImage(
      { data, layout: { ...layout, template, title: { text, x: 0.02 }, margin: { t: 60 } } },
      { format: "png", width: 900, height: 480, scale: 2, filename },
    );
  }

  function chooseTab(button) {
    const buttons = [...button.parentElement.children];
    all(":scope > .tab", button.closest(".tabs")).forEach((tab, number) => {
      tab.classList.toggle("shown", buttons[number] === button);
      buttons[number].setAttribute("aria-pressed", buttons[number] === button);
    });
  }

  document.addEventListener("click", event => {
    const { target } = event;
    if (target.matches(".skip")) {
      event.preventDefault();
      focusOn(document.querySelector(".page.shown"));
    } else if (target.matches("a")) keepPlace(target);
    else if (target.matches(".save")) saveImage(target.closest("figure"));
    else if (target.matches(".choices button")) chooseTab(target);
    else if (target.matches(".print button")) {
      for (const extent of ["one-page", "brief"]) root.classList.toggle(extent, target.value === extent);
      print();
    }
  });

  let folded = [];
  addEventListener("beforeprint", () => {
    root.classList.add("printing");
    folded = [...folded, ...all("details:not([open])")];
    folded.forEach(details => { details.open = true; });
    draw(all(".lazy"));
  });
  addEventListener("afterprint", () => {
    root.classList.remove("printing", "one-page", "brief");
    folded.splice(0).forEach(details => { details.open = false; });
    watch();
  });
  addEventListener("hashchange", navigate);
  addEventListener("resize", () => { measureHeader(); watch(); });
  history.scrollRestoration = "manual";
  let resting;
  addEventListener("scroll", () => {
    clearTimeout(resting);
    resting = setTimeout(keepPlace, 150);
  });
  addEventListener("DOMContentLoaded", navigate);
  draw(all(".chart").slice(0, 1));
})();
