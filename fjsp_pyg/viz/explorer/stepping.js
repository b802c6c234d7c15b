// Moving between decisions, and keeping the views in step.
async function unpack(packed) {
  const bytes = Uint8Array.from(atob(packed), (character) => character.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"))).json();
}

function describeCost() {
  if (!data.costs) return "";
  const [before, after] = data.completions.slice(view.index);
  return `The bars are an estimate of what each decision cost. A brief search completed the plan at ${before} before this one, and at ${after} after it.`;
}

function describePart() {
  const { nodes, actions, sizes } = view.details;
  const shown = { operation: nodes.operation.id.length, machine: nodes.machine.id.length, action: actions.length };
  const cut = Object.keys(shown).filter((kind) => shown[kind] < sizes[kind]);
  const counts = cut.map((kind) => `${shown[kind]} of ${sizes[kind]} ${kind}s`).join(", ");
  return cut.length ? `Only the part around the decision is shown: ${counts}. The network saw all of them.` : "";
}

function draw() {
  const marked = markedNodes();
  for (const picture of [drawCurve, drawChart, drawChain, drawRivals]) picture(marked);
  for (const list of [listActions, listReasons, listDetails]) list();
  const number = data.firstNumber + view.index;
  byId("position").textContent = `Decision ${number} of ${data.total}, at ${data.decisions[view.index].clock}`;
  byId("cost").textContent = describeCost() + (data.rival ? ` Red marks show where ${data.rival} disagrees.` : "");
  byId("part").textContent = describePart();
  byId("earlier").disabled = disagreement(-1) < 0;
  byId("later").disabled = disagreement(1) < 0;
}

function select(selection) {
  view.selection = selection;
  draw();
}

// Where the user has last asked to be. Unpacking takes a moment, and keys may come faster.
let wanted = 0;
async function go(index) {
  if (index < 0 || index >= data.decisions.length) return;
  wanted = byId("slider").value = index;
  const details = await unpack(data.decisions[index].packed);
  if (wanted !== index) return;
  Object.assign(view, { index, details });
  if (view.selection === null || view.selection.relation === "action") {
    const taken = details.actions.filter(({ isTaken }) => isTaken).sort((a, b) => a.turn - b.turn);
    view.selection = ofAction(taken[0].ends);
  }
  draw();
}

function disagreement(direction) {
  const isBeyond = ({ disagrees }, index) => disagrees && (index - wanted) * direction > 0;
  return direction > 0 ? data.decisions.findIndex(isBeyond) : data.decisions.findLastIndex(isBeyond);
}

function offerAttention() {
  const layers = view.details.edges.flatMap(({ attention }) => attention.map((weights, layer) => [layer, weights[0]?.length ?? 0]));
  const count = (side) => Math.max(0, ...layers.map((each) => each[side] + (side === 0)));
  const options = (length, word) => Array.from({ length }, (_, value) => html("option", { value }, `${word} ${value}`));
  byId("layer").append(...options(count(0), "layer"));
  byId("head").append(html("option", { value: -1 }, "mean of the heads"), ...options(count(1), "head"));
  byId("attention-choice").hidden = layers.length === 0;
  for (const name of ["layer", "head"]) {
    byId(name).addEventListener("change", () => {
      view[name] = Number(byId(name).value);
      draw();
    });
  }
}

const lastNumber = data.firstNumber + data.decisions.length - 1;
if (data.decisions.length < data.total) {
  byId("extent").textContent = `This page has decisions ${data.firstNumber} to ${lastNumber}. For others, give their first number.`;
}
byId("scaling").textContent = data.scaling;
byId("jumps").hidden = !data.rival;
byId("slider").max = data.decisions.length - 1;
byId("slider").addEventListener("input", () => go(Number(byId("slider").value)));
byId("previous").addEventListener("click", () => go(wanted - 1));
byId("next").addEventListener("click", () => go(wanted + 1));
byId("earlier").addEventListener("click", () => go(disagreement(-1)));
byId("later").addEventListener("click", () => go(disagreement(1)));
addEventListener("keydown", (event) => {
  const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
  if (!step || event.altKey || event.target.tagName === "SELECT") return;
  event.preventDefault();
  go(wanted + step);
});
addEventListener("resize", () => view.details && draw());
go(0).then(offerAttention);
