"use strict";
// Names reach the page through textContent alone, so they are never read as markup.
const byId = (id) => document.getElementById(id);
const plan = JSON.parse(byId("plan").textContent);
const [view, chart, details, jobMenu] = ["view", "chart", "details", "job"].map(byId);
const ruler = chart.querySelector(".lane");
const NAME_WIDTH = 170, MARGIN = 24, MOST_PIXELS = 8e6;
const operations = plan.operations.map(([job, name, time, [machine, left, width, start, end], margins]) =>
  ({ job, name, time, machine, left, width, start, end, margins }));
const dues = new Map(plan.dues.map(([job, lateness, [machine, left, , time]]) => [job, { lateness, machine, left, time }]));
const span = plan.span;
const MARK_NAMES = { changeover: "Changeover", break: "Break", down: "Down" };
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
function place(element, left, width) {
  element.style.left = `${100 * left}%`;
  if (width !== undefined) element.style.width = `${100 * width}%`;
  return element;
}

const colour = (job) => `hsl(${(job * 137.508 + 210) % 360} 62% ${[72, 80, 64][job % 3]}%)`;
const dueText = ({ time, lateness }) => `Due ${time}, ${lateness ? `late by ${lateness}` : "on time"}`;
const addKey = (className, name) => add(add(byId("key"), "span", "", name), "i", className);

const bars = operations.map(({ job, name, machine, left, width, margins }, index) => {
  const bar = place(add(lanes[machine], "div", "bar", plan.jobs[job]), left, width);
  bar.classList.toggle("critical", critical.has(index));
  bar.classList.toggle("late", Boolean(dues.get(job)?.lateness) && operations[index + 1]?.job !== job);
  Object.assign(bar.dataset, { index, operation: name });
  // A padding in percent refers to the lane. It keeps the name out of the breaks.
  [bar.style.paddingLeft, bar.style.paddingRight] = margins.map((share) => `${100 * share}%`);
  bar.style.background = colour(job);
  return bar;
});
for (const [kind, spans] of Object.entries(plan.marks)) {
  for (const [machine, left, width, start, end] of spans) {
    place(add(lanes[machine], "div", `mark ${kind}`), left, width).dataset.note = `${MARK_NAMES[kind]} from ${start} to ${end}`;
  }
  if (spans.length) addKey(kind, MARK_NAMES[kind]);
}
for (const [job, due] of dues) {
  if (due.left > 1) continue;
  const flag = place(add(lanes[due.machine], "div", due.lateness ? "due missed" : "due"), due.left);
  Object.assign(flag.dataset, { job, note: `Job ${plan.jobs[job]}\n${dueText(due)}` });
}
if (dues.size) [["due", "Due date"], ["late", "Late"]].forEach((entry) => addKey(...entry));
if (plan.now) {
  lanes.forEach((lane) => (place(add(lane, "div", "now"), plan.now[1]).dataset.note = `Now, ${plan.now[3]}`));
  addKey("now", "Now");
}
plan.jobs.forEach((name, job) => (add(jobMenu, "option", "", dues.get(job)?.lateness ? `${name} (late)` : name).value = job));

const laneWidth = () => (view.clientWidth - NAME_WIDTH - MARGIN) * zoom;

// The distance between ticks, the time from the last round one to time 0, and a tick's label.
function scale(rough) {
  const power = 10 ** Math.floor(Math.log10(rough));
  const decimal = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  if (!plan.dates) return [decimal, 0, (time) => Number(time.toPrecision(14))];
  const [origin, unit] = plan.dates, day = 86400;
  const seconds = [1, 10, 60, 300, 900, 3600, 3 * 3600, 6 * 3600, day / 2, day, 2 * day, 7 * day].find((each) => each >= rough * unit)
    ?? day * Math.ceil((decimal * unit) / day);
  const label = (time) => {
    const date = new Date(Math.round(origin + time * unit) * 1000);
    return `${date.toUTCString().slice(0, 3)} ${date.toISOString().slice(...(seconds >= day ? [0, 10] : [5, seconds < 60 ? 19 : 16])).replace("T", " ")}`;
  };
  return [seconds / unit, (origin % seconds) / unit, label];
}

function drawTicks() {
  const perUnit = laneWidth() / span, [step, offset, label] = scale((plan.dates ? 125 : 110) / perUnit);
  const last = Math.min(span - (plan.dates ? 90 : 30) / perUnit, (view.scrollLeft + view.clientWidth) / perUnit);
  ruler.replaceChildren();
  for (let tick = Math.floor(view.scrollLeft / perUnit / step); tick * step - offset <= last; tick++) {
    const time = tick * step - offset;
    if (time >= 0) place(add(ruler, "div", "tick", label(time)), time / span);
  }
}

// The time under `anchor`, in pixels from the lanes' visible left edge, stays where it is.
function setZoom(wanted, anchor = (view.clientWidth - NAME_WIDTH) / 2) {
  const share = (view.scrollLeft + anchor) / laneWidth();
  zoom = Math.max(1, Math.min(wanted, MOST_PIXELS / view.clientWidth));
  const width = laneWidth();
  chart.style.width = `${NAME_WIDTH + width}px`;
  operations.forEach((operation, index) => {
    const room = (operation.width - operation.margins[0] - operation.margins[1]) * width;
    const letters = plan.jobs[operation.job].length;
    bars[index].classList.toggle("narrow", room < Math.min(7 * letters + 4, 60));
    bars[index].classList.toggle("roomy", room > 7 * (letters + operation.name.length + 3));
  });
  view.scrollLeft = share * width - anchor;
  drawTicks();
}

function pickJob(job) {
  jobMenu.value = job;
  chart.classList.toggle("picking", job !== "");
  operations.forEach((operation, index) => bars[index].classList.toggle("picked", String(operation.job) === job));
  chart.querySelectorAll(".due").forEach((flag) => flag.classList.toggle("picked", flag.dataset.job === job));
}

function showDetails(event) {
  const index = Number(event.target.dataset.index), operation = operations[index];
  details.hidden = !operation && !event.target.dataset.note;
  if (details.hidden) return;
  details.textContent = event.target.dataset.note ?? [
    `Job ${plan.jobs[operation.job]}, operation ${operation.name}`,
    `Machine ${plan.machines[operation.machine]}`,
    `From ${operation.start} to ${operation.end}, taking ${operation.time}`,
    ...(dues.has(operation.job) ? [dueText(dues.get(operation.job))] : []),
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
