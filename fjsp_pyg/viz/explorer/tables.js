// The actions, the attribution, and the details of what is selected.
const cell = (text, kind = "") => html("td", { class: kind }, String(text));
const table = (headers, rows) =>
  html("table", {}, html("tr", {}, headers.map((header) => html("th", {}, header))), rows);

// A figure over a bar that fills this share of its cell.
function gauge(text, share, colour) {
  const stop = `${100 * Math.min(Math.abs(share), 1)}%`;
  return html("td", { class: "number", style: `background: linear-gradient(to right, ${colour} ${stop}, transparent ${stop})` }, text);
}
const chanceText = (chance) => (chance < 1e-12 ? "< 1e-12" : chance < 0.001 ? chance.toExponential(0) : chance.toFixed(3));
const chanceCell = (chance) => gauge(chanceText(chance), chance, "#d5cdf2");

function rowFor(selection, look, cells) {
  const marked = view.selection !== null && keyOf(view.selection) === keyOf(selection);
  return selectable(html("tr", { class: classes("", { ...look, marked }) }, cells), selection);
}

function actionRow(action, startsTurn) {
  const [operation, machine] = action.ends;
  const cells = [
    cell(action.isTaken ? "✓" : ""),
    cell(`${jobOf(operation).name} · ${names.operation[operation].name}`),
    cell(names.machine[machine]),
    cell(action.time, "number"),
    action.isOpen ? chanceCell(action.chance) : cell("job gone", "number"),
  ];
  if (data.rival) cells.push(action.rivalChance === null ? cell("not offered", "number") : chanceCell(action.rivalChance));
  return rowFor(ofAction(action.ends), { taken: action.isTaken, closed: !action.isOpen, turn: startsTurn }, cells);
}

function listActions() {
  const { actions, waiting, rival } = view.details;
  const turns = [...Map.groupBy(actions, ({ turn }) => turn)].sort(([a], [b]) => a - b);
  const rows = turns.flatMap(([turn, own]) => {
    const sorted = own.toSorted((a, b) => b.chance - a.chance);
    const lines = sorted.map((action, place) => actionRow(action, place === 0 && turn > 0));
    if (!waiting.length) return lines;
    const waits = !own.some(({ isTaken }) => isTaken);
    const machine = own[0].ends[1];
    const cells = [cell(waits ? "✓" : ""), cell("waits"), cell(names.machine[machine]), cell(""), chanceCell(waiting[turn])];
    return [...lines, rowFor(ofNode("machine", machine), { taken: waits }, cells)];
  });
  const headers = ["", "Job · step", "Machine", "Time", "Probability", ...(data.rival ? [shortened(data.rival, 16)] : [])];
  byId("actions").replaceChildren(table(headers, rows));
  byId("rule").textContent = waiting.length
    ? "Machines choose in turn, from the top. A probability is given the choices above it, and that not all machines wait."
    : "One action is taken: the likeliest.";
  const { disagrees } = data.decisions[view.index];
  byId("verdict").className = disagrees ? "disagrees" : "";
  if (rival) {
    const choice = rival.slice(0, 4).map(actionName).join("; ") + (rival.length > 4 ? "; and more" : "");
    byId("verdict").textContent = disagrees ? `${data.rival} would take ${choice}.` : `${data.rival} agrees.`;
  }
}

// Of the selected action if it was taken, and otherwise of the one that was last shown.
let explained = null;
function listReasons() {
  const candidates = view.details.actions.filter(({ reasons }) => reasons).sort((a, b) => a.turn - b.turn);
  const isSelected = ({ ends }) => view.selection !== null && keyOf(view.selection) === keyOf(ofAction(ends));
  explained = candidates.find(isSelected) ?? candidates.find((each) => each === explained) ?? candidates[0];
  if (!explained) return byId("reasons").replaceChildren("There was nothing to choose.");
  const { features, edges } = explained.reasons;
  const largest = Math.max(...[...features, ...edges].map(({ effect }) => Math.abs(effect)));
  const effectCell = (effect) => gauge(effect > 0 ? `+${effect}` : `${effect}`, effect / largest, effect > 0 ? "#c4e5cd" : "#f6ccc4");
  const featureRows = features.map(({ kind, of, column, effect }) => {
    const [name, meaning] = data.columns[kind][column];
    const isAction = kind === "action";
    const owner = isAction && sameEnds(of, explained.ends) ? "this action" : isAction ? actionName(of) : nodeName(kind, of);
    const cells = [html("td", { class: "name", title: meaning }, name), cell(owner), effectCell(effect)];
    return selectable(html("tr", {}, cells), isAction ? ofAction(of) : ofNode(kind, of));
  });
  const edgeRows = edges.map(({ type, ends, effect }) =>
    selectable(html("tr", {}, cell(type[1], "name"), cell(edgeName(type, ends)), effectCell(effect)), ofEdge(type, ends)),
  );
  byId("reasons").replaceChildren(
    html("h3", {}, `For ${actionName(explained.ends)}`),
    table(["Feature", "Of", "Effect"], featureRows),
    edges.length ? table(["Edge", "Between", "Effect"], edgeRows) : html("p", { class: "note" }, "No edge could be weighed."),
  );
}

function featureTable(columns, values) {
  const rows = values.map((value, column) => {
    const [name, meaning] = columns?.[column] ?? [`column ${column}`, ""];
    return html("tr", {}, cell(name, "name"), cell(value, "number"), cell(meaning, "note"));
  });
  return table(["Feature", "Value", "Meaning"], rows);
}

// A row for each of these edges, with every layer's and head's attention.
function edgeTable(edges, chosen, nameOf) {
  const layers = edges.attention.map((_, layer) => `Layer ${layer}, by head`);
  const hasFewFeatures = edges.x !== null && edges.x[0].length <= 3;
  const rows = chosen.map((edge) => {
    const weights = edges.attention.map((layer) => cell(layer[edge].map((each) => each.toFixed(2)).join(" ")));
    const cells = [cell(nameOf(edges.ends[edge])), ...weights, hasFewFeatures ? cell(edges.x[edge].join(" ")) : null];
    return selectable(html("tr", {}, cells), ofEdge(edges.type, edges.ends[edge]));
  });
  return table(["Edge", ...layers, ...(hasFewFeatures ? ["Features"] : [])], rows);
}

function nodeDetails(kind, id) {
  const nodes = view.details.nodes[kind];
  const row = nodes?.id.indexOf(id) ?? -1;
  if (row < 0) return null;
  const neighbours = view.details.edges.flatMap((edges) => {
    const { type, ends } = edges;
    const isIncoming = (edge) => type[2] === kind && ends[edge][1] === id;
    const isOutgoing = (edge) => type[0] !== type[2] && type[0] === kind && ends[edge][0] === id;
    const chosen = [...ends.keys()].filter((edge) => isIncoming(edge) || isOutgoing(edge));
    const nameOf = ([source, target]) => {
      if (type[2] !== kind) return `to ${nodeName(type[2], target)}`;
      return type[0] === kind && source === id ? "itself" : `from ${nodeName(type[0], source)}`;
    };
    return chosen.length ? [html("h3", {}, `Its ${type[1]} edges`), edgeTable(edges, chosen, nameOf)] : [];
  });
  return [featureTable(data.columns[kind], nodes.x[row]), ...neighbours];
}

function edgeDetails(relation, ends) {
  if (relation === "action") {
    const action = view.details.actions.find((each) => sameEnds(each.ends, ends));
    return action ? [featureTable(data.columns.action, action.x)] : null;
  }
  const edges = edgesOf(relation);
  const edge = edges?.ends.findIndex((each) => sameEnds(each, ends)) ?? -1;
  if (edge < 0) return null;
  const parts = edges.attention.length ? [edgeTable(edges, [edge], () => "Attention")] : [];
  if (edges.x === null) return parts;
  if (relation !== "competes") return [...parts, featureTable(data.columns[relation], edges.x[edge])];
  const heading = html("h3", {}, "c_kq: the summed features of the operations that the two compete for");
  return [...parts, heading, featureTable(data.columns.operation, edges.x[edge])];
}

function listDetails() {
  if (!view.selection) return byId("details").replaceChildren("Click a bar, a node, an edge or an action.");
  const { relation, nodes } = view.selection;
  const ends = nodes.map(([, id]) => id);
  let title = nodeName(...nodes[0]);
  if (relation) title = relation === "action" ? actionName(ends) : `${relation}: ${edgeName([nodes[0][0], "", nodes[1][0]], ends)}`;
  const parts = relation ? edgeDetails(relation, ends) : nodeDetails(...nodes[0]);
  byId("details").replaceChildren(html("h3", {}, title), ...(parts ?? ["It is not in this state, or not in the part that is shown."]));
}
