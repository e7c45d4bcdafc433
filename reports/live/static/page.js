// The page's state, and its requests. Text from the server is only ever set as text.

import { drawCurve, drawFates, drawMonths, shown } from "./charts.js";
import { drawSection, drawSpace, makeTurnable, unpackScene } from "./scene.js";
import { Slider, showWorth } from "./sliders.js";

const $ = (id) => document.getElementById(id);
const pause = (ms) => new Promise((resume) => setTimeout(resume, ms));
const element = (tag, textContent = "") => Object.assign(document.createElement(tag), { textContent });
const angles = { turn: 0.6, tilt: 0.45 };
const changesByCase = new Map(JSON.parse(sessionStorage.getItem("changes") ?? "[]"));
const edits = new Map(); // by key: those that the server has not yet seen
let sliders = [], figures = [], view = {}, search = { running: false, history: [] }, slopesTimer, working = 0;

function changes() {
  if (!changesByCase.has($("case").value)) changesByCase.set($("case").value, {});
  return changesByCase.get($("case").value);
}

const choices = () => Object.fromEntries(["case", "weather", "engine"].map((id) => [id, $(id).value]));
const state = (more = {}) => ({ ...choices(), changes: { ...changes(), ...more } });
const figure = () => figures.find(({ name }) => name === $("figure").value);
const errorsOf = (answer) => [answer.error, answer.annual?.error, answer.trace?.error].filter(Boolean);

async function ask(action, body = {}) {
  try {
    const response = await fetch(`api/${action}`, { method: "POST", body: body instanceof File ? body : JSON.stringify(body) });
    return response.status < 500 ? await response.json() : { error: "The server failed. Its terminal has the cause." };
  } catch {
    return { error: "The server does not answer. Start it again; your edits are kept." };
  }
}

/** `ask`, with a word in the header if it takes long. */
async function askAloud(action, body) {
  const timer = setTimeout(() => ($("status").textContent = "Computing. A first run compiles, and may take a minute."), 1200);
  document.body.dataset.working = ++working;
  const answer = await ask(action, body);
  clearTimeout(timer);
  document.body.dataset.working = --working;
  if (!working) $("status").textContent = "";
  return answer;
}

/** A function that runs `task` now, or once more after the run that is under way. */
function inTurn(task) {
  let running = false, again = false;
  return async () => {
    again = true;
    if (running) return;
    running = true;
    try {
      while (again) {
        again = false;
        await task();
      }
    } finally {
      running = false;
    }
  };
}

function draw() {
  for (const box of document.querySelectorAll("[data-part]")) {
    box.hidden = !view[box.dataset.part] || "error" in view[box.dataset.part];
  }
  const sound = [view.annual, view.trace].filter((part) => part?.cards);
  $("cards").replaceChildren(...sound.flatMap((part, k) => part.cards.slice(0, k ? 2 : 4)).map((card) => {
    const box = element("div");
    box.append(element("span", card.label), element("b", card.value), element("small", ` ${card.unit}`));
    return Object.assign(box, { title: card.remark });
  }));
  if (view.scene) drawSection($("section"), view.scene);
  if (view.scene) drawSpace($("space"), view.scene, angles);
  if (view.trace?.curve) drawCurve($("flux"), view.trace.curve, { map: view.trace.map });
  if (view.annual?.months) {
    $("months-title").textContent = view.annual.months.label;
    drawMonths($("months"), view.annual.months.values);
    drawFates($("fates"), view.annual.fates);
  }
  $("search").hidden = !search.history.length;
  drawCurve($("history"), { y: search.history, label: "step" }, { fromZero: false });
  $("about").textContent = sound[0]?.engine ? `Computed with ${sound[0].engine}.` : "";
  const notes = new Set([...errorsOf(view), ...(view.warnings ?? [])]);
  $("warnings").replaceChildren(...[...notes].map((text) => element("li", text)));
}

function show(answer) {
  view = { ...answer, scene: answer.scene && unpackScene(answer.scene) };
  draw();
}

/** Try the oldest edit. One that is refused keeps its text and gets its message, and the design stays as it was. */
const applyEdits = inTurn(async () => {
  for (const [key, value] of edits) {
    edits.delete(key);
    const [before, slider] = [JSON.stringify(choices()), sliders.find((own) => own.key === key)];
    const answer = await askAloud("view", state({ [key]: value }));
    if (before !== JSON.stringify(choices())) continue;
    const broken = ["annual", "trace"].find((part) => answer[part]?.error && !view[part]?.error);
    const refusal = answer.error ?? answer[broken]?.error;
    (slider?.error ?? $("add-error")).textContent = refusal ?? "";
    if (refusal) continue;
    keep({ [key]: value });
    if (!edits.has(key)) slider?.follow(value);
    show(answer);
    if (!slider) await listControls();
    weighSoon();
  }
});

function edit(key, value) {
  edits.set(key, value);
  applyEdits();
}

function keep(more) {
  Object.assign(changes(), more);
  sessionStorage.setItem("changes", JSON.stringify([...changesByCase]));
}

const weigh = inTurn(async () => {
  const [asked, chosen] = [state(), figure()];
  if (!chosen || search.running) return;
  $("slopes-note").textContent = "Taking the gradient. The first one compiles, for up to a few minutes.";
  const answer = await ask("slopes", { ...asked, figure: chosen.name, keys: sliders.map(({ key }) => key) });
  if (JSON.stringify(asked) !== JSON.stringify(state()) || chosen !== figure()) return;
  $("slopes-note").textContent = answer.error ?? "Beside each slider: the change for one step, by the gradient.";
  if (answer.slopes) showWorth(sliders, answer, { ...chosen, goal: $("goal").value });
});

function weighSoon() {
  sliders.forEach((slider) => slider.worth.classList.add("stale"));
  clearTimeout(slopesTimer);
  slopesTimer = setTimeout(weigh, 500);
}

async function listControls() {
  const asked = state(), answer = await askAloud("controls", asked);
  if (answer.error || asked.case !== $("case").value) return;
  const same = $("sliders").dataset.case === asked.case, chosen = same && $("figure").value;
  const old = new Map(same ? sliders.map((slider) => [slider.key, slider]) : []);
  sliders = answer.sliders.map((own) => old.get(own.key) ?? new Slider(own, edit));
  const section = (slider) => slider?.key.split(".")[0];
  $("sliders").dataset.case = asked.case;
  $("sliders").replaceChildren(...sliders.flatMap((slider, k) => (
    section(slider) === section(sliders[k - 1]) ? [slider.row] : [element("h2", section(slider)), slider.row]
  )));
  figures = answer.figures;
  $("figure").replaceChildren(...figures.map(({ name, label }) => new Option(label, name, false, name === chosen)));
  if (figure() && figure().name !== chosen) $("goal").value = figure().goal;
  $("keys").replaceChildren(...answer.keys.map((key) => new Option(key)));
  const others = Object.keys(changes()).filter((key) => !sliders.some((slider) => slider.key === key));
  $("others").replaceChildren(...others.map((key) => {
    const [row, undo] = [element("p", `${key} = ${changes()[key]}`), element("button", "Undo")];
    undo.addEventListener("click", () => {
      delete changes()[key];
      reload();
    });
    row.append(undo);
    return row;
  }));
}

const reload = inTurn(async () => {
  keep({});
  const answer = await askAloud("view", state());
  $("message").textContent = answer.error ?? "";
  if (answer.error) return;
  show(answer);
  await listControls();
  weighSoon();
});

function lock(locked) {
  for (const input of document.querySelectorAll("#sliders input, #add *, #others button, select, #reset, #file")) {
    input.disabled = locked;
  }
  $("design").textContent = locked ? "Stop" : "Design ticked keys";
}

async function showDesign(values) {
  sliders.filter(({ key }) => key in values).forEach((slider) => slider.show(values[slider.key]));
  const answer = await ask("view", state(values));
  if (!errorsOf(answer).length) show(answer);
}

function outcomeOf({ error, stopped, found }) {
  if (!found) return error ?? (stopped ? "Stopped. The sliders show the last design that was tried." : "");
  const { start, best, gain, standard_error: errors } = found.objective;
  const doubt = errors.gain ? ` ± ${shown(errors.gain, 1)}` : "";
  const unmet = found.feasible ? "" : " The case's constraints are not met.";
  return `By physics, from ${shown(start, 5)} to ${shown(best, 5)}: a gain of ${shown(gain)}${doubt} ${figure().unit}.${unmet}`;
}

async function design() {
  if (search.running) return ask("stop");
  const ticked = sliders.filter((slider) => slider.tick.checked);
  const variables = Object.fromEntries(ticked.map((slider) => [slider.key, slider.bounds]));
  search = { history: [], ...(await ask("design", { ...state(), figure: $("figure").value, goal: $("goal").value, variables })) };
  lock(Boolean(search.running));
  for (let drawn; search.running; search = { history: [], ...(await ask("progress")) }) {
    const checking = search.done && search.done === search.total;
    $("outcome").textContent = checking ? "Checking by physics." : search.done ? `Step ${search.done} of at most ${search.total}.` : "Compiling the search.";
    if (search.tried && JSON.stringify(search.tried) !== drawn) await showDesign(search.tried);
    drawn = JSON.stringify(search.tried);
    await pause(300);
  }
  $("outcome").textContent = outcomeOf(search);
  $("outcome").className = search.error ? "error" : "";
  keep(search.found?.best ?? search.tried ?? {});
  await showDesign(changes());
  lock(false);
  reload();
}

async function save(action) {
  const answer = await askAloud(action, state());
  $("message").textContent = answer.error ?? "";
  if (answer.error) return;
  const href = URL.createObjectURL(new Blob([answer.text], { type: "application/octet-stream" }));
  Object.assign(element("a"), { href, download: answer.name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

async function loadWeather() {
  const [file] = $("file").files;
  if (!file) return;
  const answer = await askAloud(`weather?${new URLSearchParams({ name: file.name, case: $("case").value })}`, file);
  $("file").value = "";
  if (!answer.error) {
    if (![...$("weather").options].some(({ value }) => value === answer.weather)) $("weather").add(new Option(answer.weather, answer.weather));
    $("weather").value = answer.weather;
    await reload();
  }
  $("message").textContent ||= answer.error ?? answer.warnings.join(" ");
}

const opening = await ask("opening");
for (const [id, names] of [["case", opening.cases], ["weather", opening.weathers]]) {
  $(id).replaceChildren(...names.map((name) => new Option(name, name)));
}
$("engine").value = opening.engine;
for (const id of ["case", "weather", "engine"]) $(id).addEventListener("change", reload);
$("case").addEventListener("change", () => {
  search = { running: false, history: [] };
  $("outcome").textContent = "";
  $("sliders").replaceChildren();
  edits.clear();
});
$("figure").addEventListener("change", () => {
  $("goal").value = figure().goal;
  weighSoon();
});
$("goal").addEventListener("change", weighSoon);
$("reset").addEventListener("click", () => {
  changesByCase.delete($("case").value);
  delete $("sliders").dataset.case;
  reload();
});
$("add").addEventListener("submit", (event) => {
  event.preventDefault();
  const [key, text] = [$("add-key").value.trim(), $("add-value").value.trim()];
  sliders.find((slider) => slider.key === key)?.show(text);
  edit(key, text && Number.isFinite(Number(text)) ? Number(text) : text);
});
$("design").addEventListener("click", design);
$("save-case").addEventListener("click", () => save("case"));
$("save-report").addEventListener("click", () => save("report"));
$("file").addEventListener("change", () => {
  $("message").textContent = "";
  loadWeather();
});
makeTurnable($("space"), angles, () => drawSpace($("space"), view.scene, angles));
new ResizeObserver(draw).observe($("results"));
reload();
