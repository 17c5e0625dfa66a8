"use strict";
// What every page of the console does. All but the charts works without it.
(() => {
  const all = (selector, within = document) => [...within.querySelectorAll(selector)];
  const on = (selector, event, act) => all(selector).forEach((element) => element.addEventListener(event, () => act(element)));
  on("[data-back]", "click", () => history.back());
  on("[data-dismiss]", "click", (button) => button.parentElement.remove());
  setTimeout(() => all(".toast.done").forEach((toast) => toast.remove()), 12000);

  // Selecting incidents.
  const ticks = all(".tick input");
  const count = () => {
    const ticked = ticks.filter((tick) => tick.checked).length;
    all("[data-ticked]").forEach((words) => (words.textContent = `${ticked} selected`));
    all("[data-tick-all]").forEach((box) => Object.assign(box, { checked: ticked === ticks.length, indeterminate: ticked > 0 && ticked < ticks.length }));
  };
  all(".all").forEach((label) => (label.hidden = false));
  on(".tick input", "change", count);
  on("[data-tick-all]", "change", (box) => {
    ticks.forEach((tick) => (tick.checked = box.checked));
    count();
  });
  addEventListener("pageshow", count);
  // A note that was typed on a selected incident goes with it.
  document.getElementById("bulk")?.addEventListener("formdata", ({ formData }) =>
    all(".entry[id]:has(.tick :checked)").forEach((entry) => formData.set(`note-${entry.id}`, entry.querySelector(".note").value)),
  );

  // Enter in a note acknowledges, unless a length of shelving was chosen. In a period's form it leads on to the labels.
  all(".note").forEach((note) =>
    note.addEventListener("keydown", (event) => {
      const length = note.form.querySelector("select");
      if (event.key !== "Enter" || length?.selectedOptions[0].defaultSelected) return;
      event.preventDefault();
      if (length) note.form.requestSubmit(length.previousElementSibling);
      else note.form.querySelector(".labels button").focus();
    }),
  );

  // After an action the page is shown anew. It keeps its place, the keyboard's too, and notes that weren't saved.
  const place = () => `clearwell ${location.pathname}${location.search}`;
  const holderOf = (note) => note.closest(".entry[id]") || note.closest("[id]");
  const isSent = (note, form) => note.form === form || (form?.id === "bulk" && holderOf(note).querySelector(".tick :checked") !== null);
  const keepPlace = (form) => {
    const notes = all(".note").filter((note) => note.value).map((note) => [holderOf(note).id, note.value, isSent(note, form)]);
    sessionStorage.setItem(place(), JSON.stringify({ top: scrollY, notes, entry: all(".entry[id]").indexOf(form?.closest(".entry")) }));
  };
  addEventListener("submit", (event) => {
    if (event.defaultPrevented || event.target.method !== "post") return;
    // A second click would land on whatever has moved up under the pointer, or send the same twice.
    if (event.target.dataset.sent) return event.preventDefault();
    event.target.dataset.sent = "yes";
    if (event.target.elements.next) keepPlace(event.target);
  });
  addEventListener("pageshow", () => all("form[data-sent]").forEach((form) => delete form.dataset.sent));
  const kept = JSON.parse(sessionStorage.getItem(place()));
  sessionStorage.removeItem(place());
  if (kept) {
    scrollTo(0, kept.top);
    const refused = all(".toast.alert").length > 0;
    for (const [id, words, sent] of kept.notes) {
      all(".note").forEach((note) => holderOf(note).id === id && (refused || !sent) && (note.value = words));
    }
    // On the next headline and not on its button, so that a key held down acknowledges nothing unread.
    if (kept.entry >= 0) all(".entry[id] .headline a").slice(0, kept.entry + 1).pop()?.focus({ preventScroll: true });
    const shown = performance.now();
    addEventListener("click", (event) => event.detail > 1 && performance.now() - shown < 1000 && event.preventDefault(), true);
  }

  // Uploading.
  on("[data-largest]", "change", (input) => {
    const tooLarge = input.files[0]?.size > input.dataset.largest * 2 ** 20;
    input.setCustomValidity(tooLarge ? `This is over ${input.dataset.largest} MB. Split it, or copy it into the inbox on the server.` : "");
    input.reportValidity();
  });
  on("#reading :is(input, select):not([name=confirmed])", "input", () => {
    all("[data-until-changed]").forEach((button) => Object.assign(button, { disabled: true, title: "Try these choices first" }));
    all("button[value=try]").forEach((button) => button.classList.add("primary"));
  });

  // A page that is left open must not go on showing an old green.
  const { state, stamp, running, renews } = document.body.dataset;
  const wasDoubtful = document.body.classList.contains("doubtful");
  let touched = -Infinity;
  for (const event of ["pointerdown", "pointermove", "keydown", "wheel"]) addEventListener(event, () => (touched = performance.now()), { passive: true });
  const isInUse = () =>
    performance.now() - touched < 3000 ||
    all("input:not([type=hidden], [type=checkbox])").some((input) => input.value !== input.defaultValue) ||
    all(".tick :checked, details[open]:not(.more)").length > 0;
  async function check() {
    const answer = await fetch(state, { signal: AbortSignal.timeout(20000) }).then((reply) => (reply.ok ? reply.json() : null)).catch(() => null);
    const changed = Boolean(answer) && answer.stamp !== stamp;
    if (changed && renews !== undefined && !isInUse()) {
      keepPlace(null);
      return location.reload();
    }
    document.getElementById("unreachable").hidden = Boolean(answer);
    document.getElementById("newer").hidden = !changed;
    if (changed) document.getElementById("running")?.remove();
    document.body.classList.toggle("doubtful", wasDoubtful || changed || !answer);
  }
  if (state) {
    setInterval(check, running === undefined ? 20000 : 2000);
    document.addEventListener("visibilitychange", () => document.hidden || check());
  }
})();
