"use strict";
// Draws each chart with uPlot when its section is first opened. Lines differ in dash as well as in colour.
const clearwell = (() => {
  const COLOURS = ["#1f5fa8", "#566575", "#1d7044", "#7a3fa0", "#a15c00", "#00777d"];
  const DASHES = [[], [7, 4], [2, 3], [10, 3, 2, 3], [4, 4], [14, 4]];
  const AXIS = { stroke: "#566575", grid: { stroke: "#edf1f5", width: 1 }, ticks: { show: false } };
  const DAY = "{D} {MMM}";
  const TIME_LABELS = [
    [86400 * 365, "{YYYY}", null, null, null, null, null, null, 1],
    [86400 * 28, "{MMM}", "\n{YYYY}", null, null, null, null, null, 1],
    [86400, DAY, "\n{YYYY}", null, null, null, null, null, 1],
    [60, "{HH}:{mm}", "\n" + DAY, null, "\n" + DAY, null, null, null, 1],
    [1, "{HH}:{mm}:{ss}", "\n" + DAY, null, "\n" + DAY, null, null, null, 1],
  ];
  const FLAGS = { suspect: "#c77700", failed: "#b3261e" };
  const TONES = { alarm: "#b3261e", alert: "#c77700", advisory: "#1f5fa8", maintenance: "#566575", label: "#7a3fa0" };
  const waiting = new Map();

  function series(line, index) {
    const colour = line.style === "limit" ? "#b3261e" : COLOURS[index % COLOURS.length];
    const options = { label: line.name, stroke: colour, width: 1.5, points: line.x.length < 3 ? { show: true } : { space: 14, size: 4 } };
    options.value = (_, value) => (value == null ? "" : value);
    if (line.style === "limit") Object.assign(options, { dash: [3, 3], points: { show: false } });
    if (line.style === "dashed" || line.style === "varied") options.dash = DASHES[index % DASHES.length];
    if (line.style === "varied") options.points = { show: line.x.length < 60, size: 6, fill: colour };
    if (line.style === "samples") {
      options.paths = () => null;
      options.points = { show: true, size: 6 + 2 * (index % 3), fill: index % 2 ? "#fff" : colour };
    }
    if (line.style in FLAGS) Object.assign(options, { stroke: FLAGS[line.style], paths: () => null, points: { show: true, size: 7, width: 1.5, fill: line.style === "failed" ? FLAGS.failed : "#fff" } });
    if (line.style === "bars") Object.assign(options, { fill: colour, points: { show: false }, paths: uPlot.paths.bars({ size: [0.7, 24] }) });
    return options;
  }

  // A band is [from, to, tone]. An alarm has a strip along the top and a label one along the bottom, so that they
  // differ in more than colour.
  function shade(plot, bands) {
    const { left, top, width, height } = plot.bbox, strip = 5 * devicePixelRatio;
    plot.ctx.save();
    for (const [since, until, tone] of bands) {
      const [from, to] = [since, until].map((time) => plot.valToPos(time, "x", true));
      const start = Math.max(from, left), end = Math.min(Math.max(to, from + 2 * devicePixelRatio), left + width);
      if (end <= start) continue;
      plot.ctx.fillStyle = TONES[tone];
      plot.ctx.globalAlpha = tone === "maintenance" ? 0.2 : 0.07;
      plot.ctx.fillRect(start, top, end - start, height);
      plot.ctx.globalAlpha = 1;
      if (tone !== "maintenance") plot.ctx.fillRect(start, tone === "label" ? top + height - strip : top, end - start, strip);
    }
    plot.ctx.restore();
  }

  // Draws one panel into `box`. `own` has the size, and any hooks and settings of the cursor.
  function plotOf(box, chart, panel, own) {
    const timed = Boolean(chart.timezone), bands = panel.bands || (chart.band ? [[...chart.band, "alarm"]] : []);
    const upToTop = (_, low, high) => [Math.min(0, low), high > 0 ? high * 1.1 : 1];
    const dashed = (index, style = panel.lines[index - 1].style) => style.match(/dashed|limit/) || (style === "varied" && index > 1);
    const dotted = (index) => panel.lines[index - 1].style.match(/samples|suspect|failed/);
    const y = panel.logarithmic ? { distr: 4, asinh: 1, range: (_, __, high) => [0, high * 2] } : panel.fromZero ? { range: upToTop } : {};
    const powers = panel.logarithmic ? { splits: [0, 10, 100, 1e3, 1e4, 1e5, 1e6], filter: (_, splits) => splits } : {};
    const options = {
      ...own,
      title: panel.title,
      tzDate: timed ? (time) => uPlot.tzDate(new Date(time * 1000), chart.timezone) : undefined,
      scales: { x: { time: timed, min: chart.range[0], max: chart.range[1] }, y },
      axes: [timed ? { ...AXIS, values: TIME_LABELS, space: 64 } : { ...AXIS, label: chart.xTitle }, { ...AXIS, label: chart.yTitle, size: 56, space: 24, ...powers }],
      series: [timed ? { label: "Time", value: "{D} {MMM} {YYYY} {HH}:{mm}" } : { label: chart.xTitle }, ...panel.lines.map(series)],
      legend: { markers: { dash: (_, index) => (dashed(index) ? "dashed" : "solid"), fill: (plot, index) => (dotted(index) ? plot.series[index].points.fill(plot, index) : null) } },
      // A sample's value is shown only when the pointer is at it.
      cursor: { y: false, hover: { prox: (_, index) => (index && dotted(index) ? 8 : null) }, ...own.cursor },
      hooks: { drawClear: [(plot) => shade(plot, bands)], ...own.hooks },
    };
    const plot = new uPlot(options, uPlot.join(panel.lines.map((line) => [line.x, line.y])), box);
    plot.root.querySelectorAll(".u-series").forEach((row, index) => index && row.classList.add(`drawn-${panel.lines[index - 1].style}`));
    return plot;
  }

  function draw(box, chart) {
    const plots = [], timed = Boolean(chart.timezone), key = String(Math.random());
    const show = (min, max) =>
      plots.forEach((plot) => {
        if (plot.scales.x.min !== min || plot.scales.x.max !== max) plot.setScale("x", { min, max });
      });
    const zoom = (factor) => {
      const { min, max } = plots[0].scales.x;
      const middle = chart.band && chart.band[0] > min && chart.band[0] < max ? chart.band[0] : (min + max) / 2;
      show(Math.max(middle - (middle - min) * factor, chart.range[0]), Math.min(middle + (max - middle) * factor, chart.range[1]));
    };
    const tools = box.appendChild(Object.assign(document.createElement("div"), { className: "tools" }));
    const about = [timed && `Times are ${chart.timezone}.`, chart.band && "The incident is shaded.", "Drag to zoom."];
    tools.appendChild(document.createElement("span")).textContent = about.filter(Boolean).join(" ");
    for (const [name, act] of [["Zoom in", () => zoom(0.5)], ["Zoom out", () => zoom(2)], ["Reset", () => show(...chart.range)]]) {
      tools.appendChild(Object.assign(document.createElement("button"), { type: "button", textContent: name, onclick: act }));
    }
    const size = () => ({ width: tools.clientWidth, height: timed ? 170 : 320 });
    const hooks = { setScale: [(plot, name) => name === "x" && show(plot.scales.x.min, plot.scales.x.max)] };
    for (const panel of chart.panels) plots.push(plotOf(box, chart, panel, { ...size(), cursor: { sync: { key } }, hooks }));
    box.plots = plots;
    new ResizeObserver(() => tools.clientWidth && plots.forEach((plot) => plot.setSize(size()))).observe(box);
  }

  function open(box) {
    if (box.dataset.url) {
      const failed = () => (box.textContent = "The chart could not be loaded. Reload the page.");
      return fetch(box.dataset.url).then((answer) => answer.json()).then((chart) => draw(box, chart), failed);
    }
    if (!box.dataset.file) return draw(box, JSON.parse(box.firstElementChild.textContent));
    waiting.set(box.dataset.file, box);
    const onerror = () => (box.textContent = "The chart is missing: reload the page, or copy the folder charts/ along with it.");
    document.head.appendChild(Object.assign(document.createElement("script"), { src: `charts/${box.dataset.file}.js`, onerror }));
  }

  document.querySelectorAll(".chart").forEach((box) => {
    const details = box.closest("details");
    if (details && !details.open) details.addEventListener("toggle", () => open(box), { once: true });
    else open(box);
  });

  return { plotOf, loaded: (name, chart) => draw(waiting.get(name), chart) };
})();
