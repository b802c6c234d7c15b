// The cost curve, the chart and the two graphs.
const LABEL_WIDTH = 62;
const PANEL_HEIGHT = 360;
const LEAST_ROW = 15;

function paint(id, height, children) {
  byId(id).setAttribute("height", height);
  byId(id).replaceChildren(...children);
}
const widthOf = (id) => byId(id).getBoundingClientRect().width;
const rowHeight = (rows) => Math.max(LEAST_ROW, Math.min(40, (PANEL_HEIGHT - 16) / rows));
const rowLabel = (text, y) => shape("text", { x: 2, y: y + 4 }, shortened(text, 9));
const titled = (element, text) => filled(element, {}, [shape("title", {}, text)]);

function drawCurve() {
  const height = data.costs ? 64 : 10;
  const step = widthOf("curve") / data.decisions.length;
  const highest = Math.max(...(data.costs ?? []), 1e-9);
  const columns = data.decisions.map((decision, index) => {
    const place = { x: index * step, width: Math.max(step - 0.5, 1) };
    const bar = ((data.costs?.[index] ?? 0) / highest) * (height - 12);
    const column = shape(
      "g",
      { cursor: "pointer" },
      shape("rect", { ...place, y: 0, height, fill: index === view.index ? "#ffd0ad" : "#f6f6f6" }),
      shape("rect", { ...place, y: height - 8 - bar, height: bar, fill: "#53409a", class: "cost" }),
      decision.disagrees ? shape("rect", { ...place, y: height - 5, height: 5, fill: "#b3400a" }) : null,
    );
    column.addEventListener("click", () => go(index));
    return titled(column, `Decision ${data.firstNumber + index}${data.costs ? `: ${data.costs[index]}` : ""}`);
  });
  paint("curve", height, columns);
}

// One scale for the whole page, so that bars stay where they are.
const firstTime = Math.min(...data.bars.map(({ start }) => start), data.decisions[0].now);
const lastTime = Math.max(...data.bars.map(({ end }) => end), firstTime + 1);

function drawChart(marked) {
  const { first, stop, now, clock } = data.decisions[view.index];
  const isWhole = names.machine.length <= 24;
  const shown = [...view.details.nodes.machine.id, ...view.details.actions.map(({ ends }) => ends[1])];
  const machines = isWhole ? [...names.machine.keys()] : [...new Set(shown)].sort((a, b) => a - b);
  const width = widthOf("chart");
  const row = rowHeight(machines.length);
  const x = (time) => LABEL_WIDTH + ((time - firstTime) / (lastTime - firstTime)) * (width - LABEL_WIDTH - 4);
  const lanes = machines.flatMap((machine, place) => {
    const lane = { class: classes("lane", { marked: marked.machine.has(machine) }), y: place * row, width, height: row };
    const label = rowLabel(names.machine[machine], (place + 0.5) * row);
    return [selectable(titled(shape("rect", lane), nodeName("machine", machine)), ofNode("machine", machine)), label];
  });
  const bars = data.bars
    .filter(({ step, ends }) => step < stop && machines.includes(ends[1]))
    .map(({ step, ends, start, end, span }) => {
      const bar = shape("rect", {
        class: classes("bar", { taken: step >= first, marked: marked.operation.has(ends[0]) }),
        x: x(start),
        y: machines.indexOf(ends[1]) * row + 3,
        width: Math.max(x(end) - x(start), 1.5),
        height: row - 6,
        fill: jobOf(ends[0]).colour,
      });
      const selection = step >= first ? ofAction(ends) : ofNode("operation", ends[0]);
      return selectable(titled(bar, `${actionName(ends)}, ${span}`), selection);
    });
  const bottom = machines.length * row;
  const anchor = x(now) > width / 2 ? "end" : "start";
  paint("chart", bottom + 16, [
    ...lanes,
    ...bars,
    shape("line", { x1: x(now), x2: x(now), y1: 0, y2: bottom + 3, stroke: "#333", "pointer-events": "none" }),
    shape("text", { x: x(now), y: bottom + 13, "text-anchor": anchor }, clock),
  ]);
}

// An edge, and a wider invisible twin that is easier to hit.
function edgeShapes(edges, edge, path, weight, conditions) {
  const selection = ofEdge(edges.type, edges.ends[edge]);
  const isMarked = view.selection !== null && keyOf(view.selection) === keyOf(selection);
  const look = { class: classes("edge", { ...conditions, marked: isMarked }), "stroke-width": 0.5 + 5 * (weight ?? 0.1) };
  const reach = titled(shape("path", { class: "reach", d: path }), edgeName(edges.type, edges.ends[edge]));
  return [shape("path", { ...look, d: path }), selectable(reach, selection)];
}

function drawChain(marked) {
  const operations = view.details.nodes.operation.id;
  const jobs = Map.groupBy(operations, (operation) => names.operation[operation].job);
  // In long jobs each row starts at the left, or the nodes would be too close.
  const isLong = operations.some((operation) => names.operation[operation].place >= 14);
  const columnOf = (operation, own) => (isLong ? own.indexOf(operation) : names.operation[operation].place);
  const columns = 1 + Math.max(...[...jobs.values()].flatMap((own) => own.map((each) => columnOf(each, own))));
  const row = rowHeight(jobs.size);
  const step = Math.min((widthOf("chain") - LABEL_WIDTH) / columns, 70);
  const places = new Map();
  const labels = [...jobs].map(([job, own], place) => {
    const y = (place + 0.5) * row + 2;
    for (const each of own) places.set(each, [LABEL_WIDTH + (columnOf(each, own) + 0.5) * step, y]);
    return rowLabel(names.job[job].name, y);
  });
  const chain = edgesOf("chain");
  const arcs = chain.ends.flatMap(([source, target], edge) => {
    if (source === target) return [];
    const [[x1, y1], [x2, y2]] = [places.get(source), places.get(target)];
    const bend = (x1 < x2 ? -0.5 : 0.5) * Math.min(row, 24);
    const path = `M${x1},${y1} Q${(x1 + x2) / 2},${(y1 + y2) / 2 + bend} ${x2},${y2}`;
    return edgeShapes(chain, edge, path, attentionOf(chain, edge), {});
  });
  const { first } = data.decisions[view.index];
  const scheduled = new Set(data.bars.filter(({ step }) => step < first).map(({ ends }) => ends[0]));
  const taken = new Set(view.details.actions.filter(({ isTaken }) => isTaken).map(({ ends }) => ends[0]));
  const nodes = operations.map((each) => {
    const [cx, cy] = places.get(each);
    const look = classes("node", { scheduled: scheduled.has(each), taken: taken.has(each), marked: marked.operation.has(each) });
    const circle = shape("circle", { class: look, cx, cy, r: Math.min(row, step) * 0.3, fill: jobOf(each).colour });
    return selectable(titled(circle, nodeName("operation", each)), ofNode("operation", each));
  });
  paint("chain", jobs.size * row + 6, [...labels, ...arcs, ...nodes]);
}

function drawRivals(marked) {
  const machines = view.details.nodes.machine.id;
  const size = Math.min(widthOf("rivals"), PANEL_HEIGHT);
  const places = new Map(
    machines.map((machine, place) => {
      const angle = (2 * Math.PI * place) / machines.length;
      const radius = size / 2 - 22;
      return [machine, [widthOf("rivals") / 2 + radius * Math.sin(angle), size / 2 - radius * Math.cos(angle)]];
    }),
  );
  const rivals = edgesOf("competes");
  const focus = view.selection?.nodes.length === 1 && view.selection.nodes[0][0] === "machine" ? view.selection.nodes[0][1] : null;
  // Each edge is the half of its line that ends at the machine which attends.
  const lines = rivals.ends.flatMap(([source, target], edge) => {
    if (source === target) return [];
    const [[x1, y1], [x2, y2]] = [places.get(source), places.get(target)];
    const isFocused = focus === target;
    const path = isFocused ? `M${x1},${y1} L${x2},${y2}` : `M${(x1 + x2) / 2},${(y1 + y2) / 2} L${x2},${y2}`;
    const conditions = { idle: rivals.x[edge].every((value) => value === 0), faint: focus !== null && !isFocused };
    return edgeShapes(rivals, edge, path, attentionOf(rivals, edge), conditions);
  });
  const taking = new Map(view.details.actions.filter(({ isTaken }) => isTaken).map(({ ends }) => [ends[1], ends[0]]));
  const nodes = machines.flatMap((machine) => {
    const [cx, cy] = places.get(machine);
    const look = classes("node", { taken: taking.has(machine), marked: marked.machine.has(machine) });
    const circle = titled(shape("circle", { class: look, cx, cy, r: 16, fill: "#f1f1f1" }), nodeName("machine", machine));
    const label = shape("text", { x: cx, y: cy + 4, "text-anchor": "middle" }, shortened(names.machine[machine], 7));
    return [selectable(circle, ofNode("machine", machine)), label];
  });
  paint("rivals", size, [...lines, ...nodes]);
}
