"use strict";
// It only carries what is typed to the server, and the server's refusals back to their fields.
const desk = JSON.parse(byId("desk").textContent);
const all = (selector, parent = document) => [...parent.querySelectorAll(selector)];
const MENUS = { status: ["done", "running", "not started"], keep: ["machine", "start"], is: desk.names.roles };
const LISTS = { order: "orders", step: "steps", machine: "assets", resources: "assets", "machine or person": "assets" };
const stepsOf = new Map(desk.names.steps);
const LOST = "The desk does not answer. Start it again and use its new link. All that was saved before is kept.";
let queue = Promise.resolve(), typing = null, saved = null;

function refuse(field, message) {
  const places = all("[data-field]"), find = (name) => places.find((each) => each.dataset.field === name);
  const place = find(field) ?? find(field?.split(".")[0]) ?? find("page") ?? places[0];
  const tab = place.closest("section")?.id;
  if (tab && tab !== state.tab) go({ tab });
  add(place, "p", "refusal", message).setAttribute("role", "alert");
  (place.querySelector("input, button") ?? place).focus();
  place.scrollIntoView({ block: "nearest" });
}

// One request at a time, since each needs the revision that the one before has left.
function send(action, body = null, field = action) {
  const request = async () => {
    const isFile = body instanceof File;
    const headers = { "X-Revision": desk.revision, "Content-Type": isFile ? "application/octet-stream" : "application/json" };
    const address = isFile ? `${action}?name=${encodeURIComponent(body.name)}` : action;
    const response = await fetch(address, { method: "POST", headers, body: isFile ? body : JSON.stringify(body) }).catch(() => null);
    const reply = (await response?.json().catch(() => null)) ?? { message: LOST };
    desk.revision = reply.revision ?? desk.revision;
    if (response?.ok) return reply;
    clearRefusals();
    refuse(response?.status === 422 ? reply.field ?? field : "page", reply.message);
    return null;
  };
  return (queue = queue.then(request));
}

const clearRefusals = () => all(".refusal").forEach((each) => each.remove());
const tableOf = (name) => all("[data-table]").find((each) => each.dataset.table === name);
const rowsOf = (table) => [...table.children].map((row) => Object.fromEntries(all("[data-column]", row).map((cell) => [cell.dataset.column, cell.value])));

function typed() {
  const fields = all("[data-typed]").map((input) => [input.dataset.typed, input.type === "checkbox" ? (input.checked ? "yes" : "") : input.value]);
  const tables = all("[data-table]").filter((table) => table.dataset.table !== "columns");
  return Object.fromEntries([...fields, ...tables.map((table) => [table.dataset.table, rowsOf(table)])]);
}

// Resolves to whether all that is typed is now on the disk.
async function save(isNeeded = false) {
  clearTimeout(typing);
  if (byId("since")) byId("since").textContent = typed().now;
  const text = JSON.stringify(typed());
  if (text === saved && !isNeeded) return true;
  const isSaved = Boolean(await send("type", typed(), "page"));
  if (isSaved) saved = text;
  return isSaved;
}

function number(table) {
  [...table.children].forEach((row, index) => (row.dataset.field = `${table.dataset.table}.${index}`));
}

function addRow(name, values = {}) {
  const table = tableOf(name), row = add(table, "div", "entry");
  for (const column of desk.tables[name]) {
    const cell = add(add(row, "label", "", column), MENUS[column] ? "select" : "input", "");
    for (const choice of MENUS[column] ? ["", ...MENUS[column]] : []) add(cell, "option", "", choice);
    if (LISTS[column]) cell.setAttribute("list", `names-${LISTS[column]}`);
    if (column === "step") cell.onfocus = () => offer("steps", stepsOf.get(row.querySelector("[data-column=order]").value) ?? []);
    Object.assign(cell, { value: values[column] ?? "", autocomplete: "off" }).dataset.column = column;
  }
  add(row, "button", "action", "Remove").onclick = () => {
    row.remove();
    number(table);
    table.nextElementSibling.focus();
    save();
  };
  number(table);
  return row;
}

function offer(kind, names) {
  const list = byId(`names-${kind}`) ?? Object.assign(add(document.body, "datalist", ""), { id: `names-${kind}` });
  list.replaceChildren(...names.map((name) => new Option("", name)));
}

// The desk's own address shows the latest plan.
function reload(tab) {
  const isOther = location.search !== "";
  history.replaceState({ ...state, tab: tab ?? state.tab, job: "", chart: null }, "", isOther ? "./" : undefined);
  location.reload();
}

async function watch(tab) {
  const [bar, words] = byId("working").children;
  byId("working").hidden = false;
  for (;;) {
    const status = await fetch("status").then((response) => response.json()).catch(() => ({ isOver: true, refusal: { field: "page", message: LOST } }));
    if (status.isOver) {
      byId("working").hidden = true;
      if (status.refusal) return refuse(status.refusal.field, status.refusal.message);
      await save();
      return reload(tab);
    }
    if (status.share) bar.value = status.share;
    else bar.removeAttribute("value");
    words.textContent = status.words;
    await new Promise((resolve) => setTimeout(resolve, 200));
  }
}

async function act(action, body, then) {
  if (action === "stop") return send("stop");
  clearRefusals();
  if (!(await save(action === "plan")) || !(await send(action, body))) return;
  if (action === "plan" || action === "what-if") watch(action === "plan" ? "replan" : action);
  else reload(then);
}

function answer() {
  const choices = all("[data-answer]").map((input) => [input.dataset.answer, input.value]);
  act("answer", { ...Object.fromEntries(choices), columns: rowsOf(tableOf("columns")) }, "shop");
}

async function confirmFloor() {
  clearRefusals();
  const reply = (await save(true)) && (await send("confirm", null, "now"));
  if (!reply) return;
  const listed = rowsOf(tableOf("progress"));
  reply.result.filter((step) => !listed.some((row) => row.order === step.order && row.step === step.step)).forEach((step) => addRow("progress", step));
  if (await save()) byId("said").textContent = `Noted. ${reply.result.length} step(s) are running then, and are listed below.`;
}

for (const kind of ["orders", "assets"]) offer(kind, desk.names[kind] ?? []);
for (const input of all("[data-typed]")) input[input.type === "checkbox" ? "checked" : "value"] = desk.typed[input.dataset.typed] ?? "";
for (const input of all("[data-answer]")) input.value = desk.answers[input.dataset.answer];
for (const { dataset: { table } } of all("[data-table]")) (desk.typed[table] ?? desk.answers[table] ?? []).forEach((row) => addRow(table, row));
saved = JSON.stringify(typed());
save();
for (const button of all("[data-add]")) button.onclick = () => addRow(button.dataset.add).querySelector("input").focus();
for (const button of all("[data-go]")) button.onclick = () => go({ tab: button.dataset.go });
for (const button of all("[data-reload]")) button.onclick = async () => (await save()) && reload(button.dataset.reload);
for (const button of all("[data-action]")) button.onclick = () => act(button.dataset.action, button.dataset.value, button.dataset.then);
for (const button of all("[data-role]")) {
  button.onclick = () => {
    addRow("columns", { column: button.dataset.header, is: button.dataset.role });
    answer();
  };
}
for (const input of all("[data-upload]")) {
  input.onchange = async () => {
    const [file] = input.files;
    clearRefusals();
    if (file?.size > desk.mostMegabytes * 2 ** 20) refuse(input.dataset.upload, `That file is past the limit of ${desk.mostMegabytes} MB.`);
    else if (file) await act(input.dataset.upload, file, "shop");
    input.value = "";
  };
}
byId("confirm")?.addEventListener("click", confirmFloor);
byId("answer")?.addEventListener("click", answer);
for (const panel of all(".panel")) {
  panel.addEventListener("input", () => {
    clearTimeout(typing);
    typing = setTimeout(save, 300);
  });
  panel.addEventListener("change", () => save());
}
addEventListener("beforeunload", (event) => JSON.stringify(typed()) === saved || event.preventDefault());
if (desk.isBusy) watch();
