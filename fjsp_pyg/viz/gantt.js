"use strict";
// Names reach the page through textContent alone, so they are never read as markup.
const byId = (id) => document.getElementById(id);
const plan = JSON.parse(byId("plan").textContent);
const [view, chart, details, jobMenu] = ["view", "chart", "details", "job"].map(byId);
const ruler = chart.querySelector(".lane");
const NAME_WIDTH = 170, MARGIN = 24, MOST_PIXELS = 8e6;
const operations = plan.operations.map(([job, name, machine, start, end, time]) => ({ job, name, machine, start, end, time }));
const span = operations.reduce((latest, operation) => Math.max(latest, operation.end), 0) || 1;
const critical = new Set(plan.critical);
let zoom = 1;

function add(parent, tag, className, text = "") {
  return parent.appendChild(Object.assign(document.createElement(tag), { className, textContent: text }));
}

chart.style.setProperty("--row", `${Math.max(22, Math.min(44, Math.floor((view.clientHeight - 50) / plan.machines.length) - 1))}px`);
const lanes = plan.machines.map((name, machine) => {
  const row = add(chart, "div", "row"), label = add(row, "div", "name");
  add(label, "span", "", name).title = name;
  add(label, "small", "", `${plan.utilisation[machine]}%`);
  return add(row, "div", "lane");
});
const bars = operations.map((operation, index) => {
  const bar = add(lanes[operation.machine], "div", critical.has(index) ? "bar critical" : "bar", plan.jobs[operation.job]);
  bar.dataset.index = index;
  bar.style.left = `${(100 * operation.start) / span}%`;
  bar.style.width = `${(100 * operation.time) / span}%`;
  bar.style.background = `hsl(${(operation.job * 137.508 + 210) % 360} 62% ${[72, 80, 64][operation.job % 3]}%)`;
  return bar;
});
plan.jobs.forEach((name, job) => (add(jobMenu, "option", "", name).value = job));

const laneWidth = () => (view.clientWidth - NAME_WIDTH - MARGIN) * zoom;

function drawTicks() {
  const perUnit = laneWidth() / span, rough = 110 / perUnit, power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  const last = Math.min(span - 30 / perUnit, (view.scrollLeft + view.clientWidth) / perUnit);
  ruler.replaceChildren();
  for (let tick = Math.floor(view.scrollLeft / perUnit / step); tick * step <= last; tick++) {
    add(ruler, "div", "tick", Number((tick * step).toPrecision(14))).style.left = `${(100 * tick * step) / span}%`;
  }
}

// The time under `anchor`, in pixels from the lanes' visible left edge, stays where it is.
function setZoom(wanted, anchor = (view.clientWidth - NAME_WIDTH) / 2) {
  const place = (view.scrollLeft + anchor) / laneWidth();
  zoom = Math.max(1, Math.min(wanted, MOST_PIXELS / view.clientWidth));
  const width = laneWidth();
  chart.style.width = `${NAME_WIDTH + width}px`;
  operations.forEach(({ job, time }, index) =>
    bars[index].classList.toggle("narrow", (time / span) * width < Math.min(7 * plan.jobs[job].length + 4, 60)));
  view.scrollLeft = place * width - anchor;
  drawTicks();
}

function pickJob(job) {
  jobMenu.value = job;
  chart.classList.toggle("picking", job !== "");
  operations.forEach((operation, index) => bars[index].classList.toggle("picked", String(operation.job) === job));
}

function showDetails(event) {
  const index = Number(event.target.dataset.index), operation = operations[index];
  details.hidden = !operation;
  if (!operation) return;
  details.textContent = [
    `Job ${plan.jobs[operation.job]}, operation ${operation.name}`,
    `Machine ${plan.machines[operation.machine]}`,
    `From ${operation.start} to ${operation.end}, taking ${operation.time}`,
    ...(critical.has(index) ? ["On the critical path"] : []),
  ].join("\n");
  details.style.left = "0";
  details.style.left = `${Math.max(0, Math.min(event.clientX + 14, innerWidth - details.offsetWidth - 4))}px`;
  const below = event.clientY + 16 + details.offsetHeight < innerHeight;
  details.style.top = `${below ? event.clientY + 16 : event.clientY - 8 - details.offsetHeight}px`;
}

byId("zoom-in").onclick = () => setZoom(zoom * 2);
byId("zoom-out").onclick = () => setZoom(zoom / 2);
byId("fit").onclick = () => setZoom(1);
byId("critical").onchange = (event) => chart.classList.toggle("tracing", event.target.checked);
jobMenu.onchange = () => pickJob(jobMenu.value);
chart.onclick = (event) => {
  const job = String(operations[event.target.dataset.index]?.job ?? "");
  pickJob(job === jobMenu.value ? "" : job);
};
chart.onpointermove = showDetails;
chart.onpointerleave = () => (details.hidden = true);
view.onscroll = drawTicks;
view.addEventListener("wheel", (event) => {
  if (!event.ctrlKey && !event.metaKey) return;
  event.preventDefault();
  setZoom(zoom * Math.exp(-event.deltaY / 300), event.clientX - NAME_WIDTH);
}, { passive: false });
window.onresize = () => setZoom(zoom);
setZoom(1);
