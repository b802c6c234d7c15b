"use strict";
const [view, chart, details, jobMenu] = ["view", "chart", "details", "job"].map(byId);
const ruler = chart.querySelector(".lane");
const NAME_WIDTH = innerWidth < 640 ? 110 : 170, MARGIN = 24, MOST_PIXELS = 8e6;
const spot = ([[machine, left, width, start, end], margins, lane]) => ({ machine, left, width, start, end, margins, lane });
const operations = plan.operations.map(([job, name, time, crew, where], index) => ({ index, job, name, time, crew, ...spot(where) }));
// An operation has a bar on its machine, and one on the row of each of its people and tools.
const drawn = [...operations, ...plan.uses.map(([index, where]) => ({ ...operations[index], ...spot(where) }))];
const dues = new Map(plan.dues.map(([job, lateness, [machine, left, time]]) => [job, { lateness, machine, left, time }]));
const span = plan.span;
const MARK_NAMES = { changeover: "Changeover", break: "Break", down: "Down" };
const critical = new Set(plan.critical);
const placed = [];
let zoom = 1, folds = [], foldedShare = 0;

// From a share of the plan's time to a share of the axis, from which closed hours may be folded away.
function onAxis(share) {
  let low = 0, high = folds.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (folds[middle].start < share) low = middle + 1; else high = middle;
  }
  const fold = folds[low - 1], hidden = fold ? fold.before + Math.min(share, fold.end) - fold.start : 0;
  return (share - hidden) / (1 - foldedShare);
}

function inTime(position) {
  const open = position * (1 - foldedShare), fold = folds.findLast((each) => each.start - each.before <= open);
  return open + (fold ? fold.before + fold.end - fold.start : 0);
}

chart.style.setProperty("--names", `${NAME_WIDTH}px`);
chart.style.setProperty("--row", `${Math.max(26, Math.min(44, Math.floor((view.clientHeight - 50) / plan.machines.length) - 1))}px`);
const lanes = plan.machines.map((name, machine) => {
  const row = add(chart, "div", "row"), label = add(row, "div", "name");
  add(label, "span", "", name).title = name;
  add(label, "small", "", `${plan.utilisation[machine]}%`);
  return add(row, "div", "lane");
});

function position(element, left, width) {
  element.style.left = `${100 * onAxis(left)}%`;
  if (width !== undefined) element.style.width = `${100 * (onAxis(left + width) - onAxis(left))}%`;
  return element;
}

function place(...where) {
  placed.push(where);
  return position(...where);
}

const colour = (job) => `hsl(${(job * 137.508 + 210) % 360} 62% ${[72, 80, 64][job % 3]}%)`;
const dueText = ({ time, lateness }) => `Due ${time}, ${lateness ? `late by ${lateness}` : "on time"}`;
const addKey = (className, name) => add(add(byId("key"), "span", "", name), "i", className);

const bars = drawn.map(({ index, job, name, machine, left, width, lane: [lane, count] }, spot) => {
  const bar = place(add(lanes[machine], "div", "bar", plan.jobs[job]), left, width);
  bar.classList.toggle("critical", critical.has(index));
  bar.classList.toggle("late", Boolean(dues.get(job)?.lateness) && operations[index + 1]?.job !== job);
  Object.assign(bar.dataset, { index, spot, operation: name });
  bar.style.background = colour(plan.owners[job]);
  if (count > 1) {
    const height = `calc(var(--row) / ${count})`;
    Object.assign(bar.style, { top: `${(100 * lane) / count}%`, height, lineHeight: height, fontSize: `min(12px, ${height})` });
  }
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
  Object.assign(flag.dataset, { job, note: `Order ${plan.jobs[job]}\n${dueText(due)}` });
}
if (dues.size) [["due", "Due date"], ["late", "Late"]].forEach((entry) => addKey(...entry));
if (plan.now) {
  lanes.forEach((lane) => (place(add(lane, "div", "now"), plan.now[1]).dataset.note = `Now, ${plan.now[3]}`));
  addKey("now", "Now");
}
plan.jobs.forEach((name, job) => (add(byId("jobs"), "option", "", dues.get(job)?.lateness ? "late" : "").value = name));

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
    const isDay = seconds >= day && date.getTime() % (day * 1000) === 0;
    return `${date.toUTCString().slice(0, 3)} ${date.toISOString().slice(...(isDay ? [0, 10] : [5, seconds < 60 ? 19 : 16])).replace("T", " ")}`;
  };
  return [seconds / unit, (origin % seconds) / unit, label];
}

// A time within a fold has no place on the axis, so its tick names the time at which work goes on.
function opening(time) {
  const fold = folds.find((each) => each.start <= time / span + 1e-12 && time / span < each.end);
  return fold ? fold.end * span : time;
}

function drawTicks(isWhole = false) {
  const width = laneWidth(), room = plan.dates ? 125 : 110;
  const [step, offset, label] = scale((room * span * (1 - foldedShare)) / width);
  const left = isWhole ? 0 : view.scrollLeft;
  const edges = [left, Math.min(left + view.clientWidth, width - (plan.dates ? 90 : 30))];
  const [first, last] = edges.map((pixels) => span * inTime(pixels / width));
  let previous = -Infinity;
  ruler.replaceChildren();
  for (let tick = Math.floor(first / step); tick * step - offset <= last; tick++) {
    const round = tick * step - offset, time = opening(round);
    const pixels = onAxis(time / span) * width;
    if (round < 0 || pixels - previous < 0.9 * room) continue;
    position(add(ruler, "div", "tick", label(time)), time / span);
    previous = pixels;
  }
}

// The time under `anchor`, in pixels from the lanes' visible left edge, stays where it is.
function setZoom(wanted, anchor = (view.clientWidth - NAME_WIDTH) / 2) {
  const share = (view.scrollLeft + anchor) / laneWidth();
  zoom = Math.max(1, Math.min(wanted, MOST_PIXELS / view.clientWidth));
  const width = laneWidth();
  chart.style.width = `${NAME_WIDTH + width}px`;
  drawn.forEach((operation, index) => {
    const { left, margins } = operation, right = left + operation.width;
    const [outer, first, last, end] = [left, left + margins[0], right - margins[1], right].map(onAxis);
    const room = (last - first) * width;
    // A padding in percent refers to the lane. It keeps the name out of the breaks.
    Object.assign(bars[index].style, { paddingLeft: `${100 * (first - outer)}%`, paddingRight: `${100 * (end - last)}%` });
    const letters = plan.jobs[operation.job].length;
    bars[index].classList.toggle("narrow", room < Math.min(7 * letters + 4, 60));
    bars[index].classList.toggle("roomy", room > 7 * (letters + operation.name.length + 3));
  });
  view.scrollLeft = share * width - anchor;
  drawTicks();
}

function fold(isFolded) {
  const leftmost = inTime(view.scrollLeft / laneWidth());
  foldedShare = 0;
  folds = (isFolded ? plan.closed : []).map(([start, end]) => ({ start, end, before: (foldedShare += end - start) - (end - start) }));
  placed.forEach((where) => position(...where));
  setZoom(zoom);
  view.scrollLeft = onAxis(leftmost) * laneWidth();
  drawTicks();
}

// A plan with dates opens on the present, with as many of the next days as leave most bars room for their names.
function showNextDays() {
  const day = 86400 / plan.dates[1] / span, widths = operations.map((each) => each.width).sort((a, b) => a - b);
  const shown = Math.max(2 * day, Math.min(4 * day, (widths[widths.length >> 1] * laneWidth()) / 60));
  setZoom(1 / shown);
  const present = plan.now ? plan.now[1] : operations.reduce((least, each) => Math.min(least, each.left), 1);
  view.scrollLeft = (present - shown / 20) * laneWidth();
}

// An order is picked with all its lots. Without a name, none is.
function pickJob(name) {
  const order = plan.owners[plan.jobs.indexOf(name)], chain = new Set();
  const isPicked = (operation) => plan.owners[operation.job] === order;
  const last = operations.filter(isPicked).reduce((one, other) => (other.left + other.width >= one.left + one.width ? other : one), { left: -1, width: 0, index: -1 });
  for (let link = last.index; link >= 0 && !chain.has(link); link = plan.holders[link]) chain.add(link);
  bars.forEach((bar, index) => {
    bar.classList.toggle("chain", chain.has(drawn[index].index));
    bar.classList.toggle("picked", isPicked(drawn[index]));
  });
  chart.classList.toggle("picking", order !== undefined);
  chart.querySelectorAll(".due").forEach((flag) => flag.classList.toggle("picked", Number(flag.dataset.job) === order));
  jobMenu.value = name;
}

// Zoom out as far as it takes to show what is left of the picked order.
function showPicked() {
  const own = operations.filter((operation) => bars[operation.index].classList.contains("picked"));
  const open = own.filter((each) => !plan.now || each.left + each.width > plan.now[1]), shown = open.length ? open : own;
  if (!shown.length) return;
  const first = onAxis(Math.min(...shown.map((each) => each.left))), last = onAxis(Math.max(...shown.map((each) => each.left + each.width)));
  setZoom(Math.min(zoom, 0.85 / (last - first)));
  bars[shown[0].index].scrollIntoView({ block: "center" });
  view.scrollLeft = ((first + last) / 2) * laneWidth() - (view.clientWidth - NAME_WIDTH) / 2;
}

function showDetails(event) {
  const operation = drawn[event.target.dataset.spot], isUse = event.target.dataset.spot >= operations.length;
  details.hidden = !operation && !event.target.dataset.note;
  if (details.hidden) return;
  details.textContent = event.target.dataset.note ?? [
    `Order ${plan.jobs[operation.job]}, step ${operation.name}`,
    `Machine ${plan.machines[operations[operation.index].machine]}`,
    ...(operation.crew.length ? [`With ${operation.crew.join(", ")}`] : []),
    isUse
      ? `${plan.machines[operation.machine]} from ${operation.start} to ${operation.end}`
      : `From ${operation.start} to ${operation.end}, taking ${operation.time}`,
    ...(dues.has(operation.job) ? [dueText(dues.get(operation.job))] : []),
    ...(critical.has(operation.index) ? ["It decides the end of all work"] : []),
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
jobMenu.oninput = () => {
  if (jobMenu.value === "" || plan.jobs.includes(jobMenu.value)) go({ job: jobMenu.value }, showPicked);
};
let drag = null;
view.onpointerdown = (event) => {
  const isOnChart = event.pointerType === "mouse" && chart.contains(event.target);
  drag = isOnChart ? { x: event.clientX + view.scrollLeft, y: event.clientY + view.scrollTop, from: event, hasMoved: false } : null;
};
addEventListener("pointermove", (event) => {
  if (!drag || !event.buttons) return;
  drag.hasMoved ||= Math.hypot(event.clientX - drag.from.clientX, event.clientY - drag.from.clientY) > 4;
  if (drag.hasMoved) view.scrollTo(drag.x - event.clientX, drag.y - event.clientY);
});
chart.onclick = (event) => {
  const job = plan.jobs[operations[event.target.dataset.index]?.job] ?? "";
  if (!drag?.hasMoved) go({ job: job === jobMenu.value ? "" : job });
};
chart.onpointermove = showDetails;
chart.onpointerleave = () => (details.hidden = true);
view.onscroll = () => drawTicks();
view.addEventListener("wheel", (event) => {
  if (!event.ctrlKey && !event.metaKey) return;
  event.preventDefault();
  setZoom(zoom * Math.exp(-event.deltaY / 300), event.clientX - NAME_WIDTH);
}, { passive: false });
window.onresize = () => view.hidden || setZoom(zoom);
byId("fold").parentNode.hidden = !plan.closed.length;
byId("fold").onchange = (event) => fold(event.target.checked);
document.querySelectorAll("#orders td:first-child, #changes td:first-child, #moves td:first-child").forEach((cell) => {
  const job = cell.textContent;
  cell.replaceChildren();
  add(cell, "button", "", job).onclick = () => go({ tab: "chart", job }, showPicked);
});
let beforePrinting = null;
addEventListener("beforeprint", () => {
  if (view.hidden) return;
  beforePrinting = onChart.save();
  setZoom(1);
  drawTicks(true);
});
addEventListener("afterprint", () => view.hidden || onChart.load(beforePrinting));
let hasOpened = false;
onChart.save = () => ({ zoom, left: view.scrollLeft / laneWidth(), top: view.scrollTop, isFolded: byId("fold").checked });
onChart.load = (saved, job = jobMenu.value) => {
  pickJob(job);
  if (saved) {
    byId("fold").checked = saved.isFolded;
    fold(saved.isFolded);
    setZoom(saved.zoom);
    view.scrollTo(saved.left * laneWidth(), saved.top);
  } else if (!hasOpened) {
    setZoom(1);
    if (plan.dates) showNextDays();
  }
  hasOpened = true;
};
view.onscrollend = remember;
