"use strict";
// A site's charts. Each move or zoom asks the server for that period, so that any length takes about as long.
(() => {
  const site = document.getElementById("site"), box = document.getElementById("panels"), form = document.getElementById("period");
  const all = (selector) => [...site.querySelectorAll(selector)];
  const pair = (text) => text.split(" ").map(Number);
  const timeZone = site.dataset.timezone, whole = pair(site.dataset.whole), DAY = 86400, SHORTEST = 600, LEAST_DRAG = 6;
  let period = pair(site.dataset.period), chart = null, asking = null, opener = null;
  box.plots = [];

  const inWords = (seconds, withTime) =>
    new Date(seconds * 1000).toLocaleString("en-GB", { timeZone, dateStyle: "medium", timeStyle: withTime ? "short" : undefined });
  // Swedish happens to write times as a date field wants them.
  const asField = (seconds) => new Date(seconds * 1000).toLocaleString("sv-SE", { timeZone }).slice(0, 16).replace(" ", "T");
  function secondsIn(name) {
    const typed = form.elements[name].value, dragged = Number(form.elements[`${name}_seconds`].value);
    if (asField(dragged) === typed) return dragged;
    const wall = Date.parse(`${typed}Z`) / 1000, offset = (seconds) => Date.parse(`${asField(seconds)}Z`) / 1000 - seconds;
    return wall - offset(wall - offset(wall));
  }

  function addressOf(base) {
    const address = new URL(base, location.href), choices = all("[name=signals]"), chosen = choices.filter((one) => one.checked);
    address.searchParams.set("start", period[0]);
    address.searchParams.set("end", period[1]);
    address.searchParams.delete("signals");
    if (chosen.length < choices.length) address.searchParams.set("signals", chosen.map((one) => one.value).join(","));
    return address.pathname + address.search;
  }

  async function show(start, end, remember = true) {
    const more = Math.max(SHORTEST - (end - start), 0) / 2;
    period = [Math.round(start - more), Math.round(end + more)];
    form.hidden = true;
    if (remember) history.pushState(null, "", addressOf(location.href));
    document.getElementById("download").href = addressOf(document.getElementById("download").href);
    document.querySelectorAll("[name=next]").forEach((field) => (field.value = addressOf(location.href)));
    asking?.abort();
    const own = (asking = new AbortController());
    box.ariaBusy = "true";
    try {
      const answer = await fetch(addressOf(site.dataset.chart), { signal: own.signal });
      if (!answer.ok) throw new Error(answer.statusText);
      chart = await answer.json();
      draw();
    } catch (error) {
      if (own.signal.aborted) return;
      chart = null;
      box.replaceChildren(paragraph("The charts could not be loaded. Reload the page.", "banner"));
    }
    box.ariaBusy = "false";
  }

  const paragraph = (textContent, className) => Object.assign(document.createElement("p"), { textContent, className });

  function draw() {
    const withTime = chart.range[1] - chart.range[0] < 40 * DAY;
    // Held at its height meanwhile, or the page would jump to its top.
    box.style.minHeight = `${box.offsetHeight}px`;
    box.plots.forEach((plot) => plot.destroy());
    box.replaceChildren();
    box.plots = [];
    const own = { width: box.clientWidth, height: 175, cursor: { sync: { key: "site" }, drag: { x: false, y: false }, bind: { dblclick: () => null, mousedown: () => null, mouseup: () => null } } };
    for (const panel of chart.panels.filter((one) => !one.empty)) {
      box.plots.push(letDrag(clearwell.plotOf(box, chart, panel, own)));
      box.plots.at(-1).root.querySelector(".u-title").append(Object.assign(document.createElement("small"), { textContent: panel.note }));
    }
    const empty = chart.panels.filter((one) => one.empty).map((one) => one.title);
    if (empty.length) box.append(paragraph(`Nothing in this period: ${empty.join(", ")}.`, "nothing"));
    box.style.minHeight = "";
    document.getElementById("shown").textContent = chart.range.map((time) => inWords(time, withTime)).join(" to ");
    document.getElementById("detail").textContent = `Times are ${timeZone}.${chart.condensed ? " The lines keep every peak and trough; zoom in for each reading." : ""}`;
    // The server made this from a template, with all users' text escaped.
    document.getElementById("incidents").innerHTML = chart.incidents;
  }

  // By pointer events, since uPlot's own dragging knows no fingers.
  function letDrag(plot) {
    const timeAt = (event) => plot.posToVal(Math.min(Math.max(event.clientX - plot.over.getBoundingClientRect().left, 0), plot.over.clientWidth), "x");
    let from = null;
    const between = (event) => [timeAt(from), timeAt(event)].sort((one, other) => one - other);
    plot.over.addEventListener("pointerdown", (event) => {
      if (event.button) return;
      from = event;
      plot.over.setPointerCapture(event.pointerId);
    });
    plot.over.addEventListener("pointermove", (event) => from && highlight(...between(event)));
    plot.over.addEventListener("pointerup", (event) => {
      if (from && Math.abs(event.clientX - from.clientX) >= LEAST_DRAG) choose(...between(event));
      else cancel();
      from = null;
    });
    plot.over.addEventListener("pointercancel", () => (cancel(), (from = null)));
    return plot;
  }

  function highlight(start, end) {
    for (const plot of box.plots) {
      const [left, right] = [start, end].map((time) => Math.min(Math.max(plot.valToPos(time, "x"), 0), plot.over.clientWidth));
      plot.setSelect({ left, width: Math.max(right - left, 0), top: 0, height: right > left ? plot.over.clientHeight : 0 }, false);
    }
  }

  function choose(start, end) {
    const ends = { start: Math.floor(start / 60) * 60, end: Math.ceil(end / 60) * 60 };
    for (const [name, seconds] of Object.entries(ends)) {
      form.elements[name].value = asField(seconds);
      form.elements[`${name}_seconds`].value = seconds;
    }
    highlight(start, end);
    form.hidden = false;
    form.elements.zoom.focus({ preventScroll: true });
  }

  function cancel() {
    if (!form.hidden) opener?.focus({ preventScroll: true });
    form.hidden = true;
    highlight(0, 0);
  }

  // Keeps a period's length, and moves it no further from the data than it already is.
  function within(start, length) {
    const [first, last] = [Math.min(whole[0], period[0]), Math.max(whole[1], period[1])];
    if (length >= last - first) return [first, last];
    start = Math.min(Math.max(start, first), last - length);
    return [start, start + length];
  }

  const length = () => period[1] - period[0];
  const around = (wanted) => within((period[0] + period[1] - wanted) / 2, wanted);
  const buttons = {
    days: (days) => show(...(period[1] >= whole[1] - length() / 4 ? within(period[1] - days * DAY, days * DAY) : around(days * DAY))),
    all: () => show(...whole),
    zoom: (factor) => show(...around(length() * factor)),
    pan: (share) => show(...within(period[0] + share * length(), length())),
    choose: (_, button) => {
      choose(...period);
      opener = button;
      form.elements.start.focus();
    },
    cancel,
  };
  for (const [name, act] of Object.entries(buttons)) {
    all(`[data-${name}]`).forEach((button) => button.addEventListener("click", () => act(Number(button.dataset[name]), button)));
  }
  all("[name=signals]").forEach((choice) => choice.addEventListener("change", () => show(...period)));
  form.addEventListener("change", () => form.checkValidity() && highlight(secondsIn("start"), secondsIn("end")));
  form.addEventListener("submit", (event) => {
    if (event.submitter.name !== "zoom") return;
    event.preventDefault();
    cancel();
    show(...[secondsIn("start"), secondsIn("end")].sort((one, other) => one - other));
  });
  addEventListener("keydown", (event) => event.key === "Escape" && cancel());
  addEventListener("popstate", () => {
    const given = new URLSearchParams(location.search), chosen = given.get("signals")?.split(",");
    all("[name=signals]").forEach((choice) => (choice.checked = !chosen || chosen.includes(choice.value)));
    show(...pair(given.has("start") ? `${given.get("start")} ${given.get("end")}` : site.dataset.period), false);
  });
  addEventListener("resize", () => box.plots.forEach((plot) => plot.width !== box.clientWidth && plot.setSize({ width: box.clientWidth, height: plot.height })));
  show(...period, false);
})();
