"use strict";
// Filters tables, and takes the green from a report that has grown old.
document.querySelectorAll("input[type=search]").forEach((input) =>
  input.addEventListener("input", () => {
    for (const row of input.parentElement.querySelectorAll("tbody tr")) {
      row.hidden = !`${row.cells[0].textContent} ${row.cells[1].textContent}`.toLowerCase().includes(input.value.toLowerCase());
    }
  }),
);
const stale = document.getElementById("stale");
const age = () => {
  stale.hidden = Date.now() / 1000 - stale.dataset.written < stale.dataset.lasts;
  // An old page knows nothing of today's water, so none of it stays green.
  if (stale.hidden) return;
  document.querySelectorAll(".good").forEach((part) => part.classList.replace("good", "advisory"));
  document.getElementById("verdict").hidden = true;
};
if (stale) {
  age();
  setInterval(age, 600 * 1000);
}
