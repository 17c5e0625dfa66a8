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
  const waiting = new Map();

  function series(line, index) {
    const colour = line.style === "limit" ? "#b3261e" : COLOURS[index % COLOURS.length];
    const options = { label: line.name, stroke: colour, width: 1.5, points: { show: line.x.length < 3 } };
    options.value = (_, value) => (value == null ? "" : value);
    if (line.style === "limit") options.dash = [3, 3];
    if (line.style === "dashed" || line.style === "varied") options.dash = DASHES[index % DASHES.length];
    if (line.style === "varied") options.points = { show: line.x.length < 60, size: 6, fill: colour };
    if (line.style === "samples") {
      options.paths = () => null;
      options.points = { show: true, size: 6 + 2 * (index % 3), fill: index % 2 ? "#fff" : colour };
    }
    if (line.style === "bars") Object.assign(options, { fill: colour, paths: uPlot.paths.bars({ size: [0.7, 24] }) });
    return options;
  }

  function shade(plot, band) {
    const { left, top, width, height } = plot.bbox;
    const [from, to] = band.map((time) => plot.valToPos(time, "x", true));
    const start = Math.max(from, left), end = Math.min(Math.max(to, from + 2), left + width);
    if (end <= start) return;
    plot.ctx.save();
    plot.ctx.fillStyle = "rgba(179, 38, 30, 0.09)";
    plot.ctx.fillRect(start, top, end - start, height);
    plot.ctx.restore();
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
      tools.appendChild(Object.assign(document.createElement("button"), { textContent: name, onclick: act }));
    }
    const size = () => ({ width: tools.clientWidth, height: timed ? 170 : 320 });
    for (const panel of chart.panels) {
      const upToTop = (_, low, high) => [Math.min(0, low), high > 0 ? high * 1.1 : 1];
      const options = {
        ...size(),
        title: panel.title,
        tzDate: timed ? (time) => uPlot.tzDate(new Date(time * 1000), chart.timezone) : undefined,
        scales: { x: { time: timed, min: chart.range[0], max: chart.range[1] }, y: panel.fromZero ? { range: upToTop } : {} },
        axes: [timed ? { ...AXIS, values: TIME_LABELS, space: 64 } : { ...AXIS, label: chart.xTitle }, { ...AXIS, label: chart.yTitle, size: 56, space: 24 }],
        series: [timed ? { label: "Time", value: "{D} {MMM} {YYYY} {HH}:{mm}" } : { label: chart.xTitle }, ...panel.lines.map(series)],
        legend: { markers: { dash: (_, index) => (panel.lines[index - 1].style.match(/dashed|limit/) || (panel.lines[index - 1].style === "varied" && index > 1) ? "dashed" : "solid") } },
        cursor: { sync: { key }, y: false },
        hooks: {
          drawClear: [(plot) => chart.band && shade(plot, chart.band)],
          setScale: [(plot, name) => name === "x" && show(plot.scales.x.min, plot.scales.x.max)],
        },
      };
      plots.push(new uPlot(options, uPlot.join(panel.lines.map((line) => [line.x, line.y])), box));
    }
    box.plots = plots;
    new ResizeObserver(() => tools.clientWidth && plots.forEach((plot) => plot.setSize(size()))).observe(box);
  }

  function open(box) {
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

  document.querySelectorAll("input[type=search]").forEach((input) =>
    input.addEventListener("input", () => {
      for (const row of input.parentElement.querySelectorAll("tbody tr")) {
        row.hidden = !`${row.cells[0].textContent} ${row.cells[1].textContent}`.toLowerCase().includes(input.value.toLowerCase());
      }
    }),
  );
  const stale = document.getElementById("stale");
  const age = () => {
    stale.hidden = Date.now() / 1000 - stale.dataset.written < 26 * 3600;
    // An old page knows nothing of today's water, so none of it stays green.
    if (stale.hidden) return;
    document.querySelectorAll(".good").forEach((part) => part.classList.replace("good", "advisory"));
    document.getElementById("verdict").hidden = true;
  };
  if (stale) {
    age();
    setInterval(age, 600 * 1000);
  }

  return { loaded: (name, chart) => draw(waiting.get(name), chart) };
})();
