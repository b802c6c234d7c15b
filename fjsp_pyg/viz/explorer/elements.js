// What the views share. Names only ever enter the page as text nodes.
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const { names } = data;
// `selection` is a node, an action or an edge. It outlasts a step, so that one thing can be followed.
const view = { index: 0, details: null, selection: null, layer: 0, head: -1 };

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children.flat().filter((child) => child !== null));
  return element;
}
const html = (tag, attributes = {}, ...children) => filled(document.createElement(tag), attributes, children);
const shape = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS(byId("chart").namespaceURI, tag), attributes, children);

const jobOf = (operation) => names.job[names.operation[operation].job];
const shortened = (text, most) => ([...text].length > most ? `${[...text].slice(0, most - 1).join("")}…` : text);

function nodeName(kind, id) {
  if (kind === "operation") return `job ${jobOf(id).name}, step ${names.operation[id].name}`;
  return kind === "machine" ? `machine ${names.machine[id]}` : names[kind][id];
}
const actionName = ([operation, machine]) => `${nodeName("operation", operation)} on ${nodeName("machine", machine)}`;
const edgeName = (type, [source, target]) => `${nodeName(type[0], source)} → ${nodeName(type[2], target)}`;

// A selection lists its nodes as [kind, id]. An edge also has its relation, which for an action is "action".
const ofNode = (kind, id) => ({ nodes: [[kind, id]] });
const ofEdge = (type, [source, target]) => ({ relation: type[1], nodes: [[type[0], source], [type[2], target]] });
const ofAction = (ends) => ofEdge(["operation", "action", "machine"], ends);
const keyOf = ({ relation, nodes }) => [relation ?? "node", ...nodes.flat()].join(" ");

function selectable(element, selection) {
  element.dataset.key = keyOf(selection);
  element.addEventListener("click", () => select(selection));
  return element;
}

const edgesOf = (relation) => view.details.edges.find(({ type }) => type[1] === relation);
const sameEnds = (one, other) => one[0] === other[0] && one[1] === other[1];

// In the chosen layer and head, or null if that layer gives no weights.
function attentionOf(edges, edge) {
  const heads = edges.attention[view.layer]?.[edge];
  if (!heads) return null;
  return view.head < 0 ? heads.reduce((sum, each) => sum + each) / heads.length : (heads[view.head] ?? null);
}

// The selected nodes. One operation or machine also marks the other ends of its actions, so it shows in every view.
function markedNodes() {
  const nodes = view.selection?.nodes ?? [];
  const marked = { operation: new Set(), machine: new Set(), resource: new Set() };
  for (const [kind, id] of nodes) marked[kind].add(id);
  if (nodes.length === 1 && nodes[0][0] !== "resource") {
    const side = nodes[0][0] === "operation" ? 0 : 1;
    const placed = data.bars.filter(({ step }) => step < data.decisions[view.index].first);
    const isInState = ({ ends }) => view.details.nodes.operation.id.includes(ends[0]);
    const links = [...view.details.actions, ...(side === 0 ? placed : placed.filter(isInState))];
    for (const { ends } of links.filter(({ ends }) => ends[side] === nodes[0][1])) {
      marked.operation.add(ends[0]);
      marked.machine.add(ends[1]);
    }
  }
  return marked;
}

const classes = (always, conditions) =>
  [always, ...Object.keys(conditions).filter((name) => conditions[name])].join(" ").trim();
