"use strict";
// Names reach the page through textContent alone, so they are never read as markup.
const byId = (id) => document.getElementById(id);
const plan = JSON.parse(byId("plan").textContent);
const sections = [...document.querySelectorAll("section")];
const titles = [...(plan ? ["chart"] : []), ...sections.map((section) => section.id)];
const onChart = {}; // the chart's own script says how its view is saved and loaded
// All that Back, Forward and a reload bring back. It lives in the browser's history.
let state = { tab: document.querySelector("section[data-first]")?.id ?? titles[0], job: "", find: "", chart: null };

function add(parent, tag, className, text = "") {
  return parent.appendChild(Object.assign(document.createElement(tag), { className, textContent: text }));
}

// A heading that matches shows its whole list, and no other. Otherwise a row must have each word.
function filter(section, wanted) {
  const tables = [...section.querySelectorAll(".table")], text = wanted.trim().toLowerCase(), words = text.split(/\s+/);
  const headingOf = (table) => table.querySelector("h2")?.textContent.toLowerCase() ?? "";
  const named = text ? tables.filter((table) => headingOf(table) === text) : [];
  for (const table of tables) {
    const rows = [...table.querySelectorAll("tbody tr")];
    for (const row of rows) {
      const cells = [headingOf(table), ...[...row.cells].map((cell) => cell.textContent.toLowerCase())].join("\n");
      row.hidden = named.length ? !named.includes(table) : !words.every((word) => cells.includes(word));
    }
    table.hidden = tables.length > 1 && rows.every((row) => row.hidden);
  }
}

function show() {
  const isChart = state.tab === "chart", section = sections.find((each) => each.id === state.tab);
  byId("tabs").childNodes.forEach((tab) => tab.setAttribute("aria-pressed", tab.dataset.tab === state.tab));
  sections.forEach((each) => (each.hidden = each !== section));
  document.querySelector("nav").hidden = !isChart;
  byId("finding").hidden = !section?.classList.contains("listing");
  byId("find").value = state.find;
  if (plan) byId("view").hidden = !isChart;
  if (isChart) onChart.load(state.chart, state.job);
  if (!byId("finding").hidden) filter(section, state.find);
}

function remember() {
  if (state.tab === "chart") state.chart = onChart.save();
  history.replaceState(state, "");
}

function go(changes, then = () => {}) {
  remember();
  state = { ...state, ...changes };
  show();
  then();
  history.pushState(state, "");
  remember();
}

function restore() {
  if (titles.includes(history.state?.tab)) state = history.state;
  show();
}

for (const tab of titles.length > 1 ? titles : []) {
  const button = add(byId("tabs"), "button", "", byId(tab)?.dataset.title ?? tab[0].toUpperCase() + tab.slice(1));
  button.dataset.tab = tab;
  button.onclick = () => go({ tab });
}
byId("find").oninput = (event) => {
  state.find = event.target.value;
  filter(byId(state.tab), state.find);
  remember();
};
byId("print")?.addEventListener("click", () => print());
addEventListener("popstate", restore);
