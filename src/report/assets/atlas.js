// Recolours the maps when the slider moves, and fills the panel for the chosen area.
"use strict";
(() => {
  const source = document.getElementById("atlas");
  if (!source) return;
  const data = JSON.parse(source.textContent);
  const [slider, chooser, panel] = ["period", "area", "panel"].map((id) => document.getElementById(id));
  const maps = [...document.querySelectorAll("svg.map")];
  const areas = data.areas;
  const texts = data.layers.map((layer) => layer.texts.split("|"));
  const offset = data.periods.length - data.shown;

  function add(parent, name, attributes, text = "") {
    const element = document.createElementNS(parent.namespaceURI, name);
    for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
    element.textContent = text;
    parent.append(element);
  }

  function drawSeries(svg, area, current) {
    const cells = data.periods.map((_, period) => period * areas + area);
    const cases = (cell) => data.observed[cell] ?? data.mask;
    const top = Math.ceil(Math.max(2, ...cells.map((cell) => Math.max(cases(cell), data.limits[cell], data.expected[cell]))));
    const step = 430 / Math.max(cells.length, 8);
    const y = (value) => 174 - (162 * value) / top;
    svg.replaceChildren();
    svg.toggleAttribute("hidden", cells.length < 2);
    cells.forEach((cell, period) => {
      const x = 46 + step * period;
      if (!data.expected[cell]) return add(svg, "text", { x, y: 170 }, "×");
      const limit = y(Math.max(data.limits[cell], data.expected[cell]));
      const colour = period === current ? "#d55e00" : "#7a8794";
      const look = data.observed[cell] === null ? { fill: "none", stroke: colour } : { fill: colour };
      add(svg, "rect", { x, y: limit, width: step + 0.3, height: 174 - limit, fill: "#cfe5f5" });
      add(svg, "rect", { x: x + 0.18 * step, y: y(cases(cell)), width: 0.64 * step, height: 174 - y(cases(cell)), ...look });
      add(svg, "path", { d: `M${x} ${y(data.expected[cell])}h${step}`, stroke: "#0b5a96", "stroke-width": 2 });
    });
    add(svg, "path", { d: "M46 174H476", stroke: "#8a949e" });
    for (const value of [0, top]) add(svg, "text", { x: 40, y: y(value) + 5, "text-anchor": "end" }, value);
    add(svg, "text", { x: 46, y: 194 }, data.periods[0]);
    if (cells.length > 3) add(svg, "text", { x: 46 + step * cells.length, y: 194, "text-anchor": "end" }, data.periods.at(-1));
  }

  function fillPanel(area, shown) {
    const option = chooser.selectedOptions[0];
    const cell = (offset + shown) * areas + area;
    const list = panel.querySelector("dl");
    const modelled = data.layers.map((layer, index) => [layer.title, texts[index][shown * areas + area]]);
    const rows = [
      ["Cases", data.expected[cell] ? (data.observed[cell] ?? `<${data.mask}`) : ""],
      ["Expected", data.expected[cell] || ""],
      ...modelled.filter(([title]) => title !== "Cases"),
    ];
    const link = panel.querySelector("a");
    link.hidden = !option.dataset.link;
    if (option.dataset.link) link.href = option.dataset.link;
    panel.querySelector("h3").textContent = `${option.textContent}, ${data.periods[offset + shown].replaceAll("-", "\u2011")}`;
    list.replaceChildren();
    for (const [name, value] of rows) {
      add(list, "dt", {}, name);
      add(list, "dd", {}, value === "" ? "no data" : value);
    }
    drawSeries(panel.querySelector("svg"), area, offset + shown);
  }

  function update() {
    const shown = Number(slider.value);
    document.getElementById("period-label").textContent = data.periods[offset + shown];
    slider.setAttribute("aria-valuetext", data.periods[offset + shown]);
    maps.forEach((map, index) => {
      const { colours, steps } = data.layers[index];
      const shapes = [...map.querySelector(".areas").children];
      const outlined = map.querySelector(".outlined");
      outlined.replaceChildren();
      for (const area of data.outlined[shown] ?? []) add(outlined, "use", { href: `#a${area}` });
      map.querySelector(".chosen").setAttribute("href", `#a${chooser.value}`);
      shapes.forEach((shape, area) => shape.setAttribute("fill", colours[steps[shown * areas + area]] ?? "url(#missing)"));
    });
    panel.hidden = chooser.value === "";
    if (!panel.hidden) fillPanel(Number(chooser.value), shown);
  }

  slider.addEventListener("input", update);
  chooser.addEventListener("change", update);
  for (const map of maps) {
    map.addEventListener("click", (event) => {
      const area = event.target.getAttribute("href")?.slice(2);
      if (![...chooser.options].some((option) => option.value === area)) return;
      chooser.value = area;
      update();
      panel.scrollIntoView({ block: "nearest", behavior: "smooth" });
    });
  }
})();
