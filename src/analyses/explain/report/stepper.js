// Keeps the place in a trace, and shows it in every pane.

const data = JSON.parse(byId("data").textContent);
const NO_TRACE = { model: 0, skipped: 0, loop_start: null, start: [], active: [], steps: [] };
const SOURCE_CONTEXT = 40;
const MOST_VALUES = 500;

const view = { number: 0, trace: NO_TRACE, position: 0, object: -1, bands: [] };
const model = () => data.models[view.trace.model];
const currentStep = () => view.trace.steps[view.position - 1];
const objects = () => model().components.flatMap((component, at) => (component.figure === null ? [] : [at]));

function openTrace(number, position = 0) {
  view.number = number;
  view.trace = data.traces[number] ?? NO_TRACE;
  view.object = view.trace.steps[0]?.movers.map((mover) => mover.component).find(isObject) ?? objects()[0];
  view.bands = drawSequence(byId("sequence"), model(), view.trace, goTo);
  byId("traces").value = number;
  byId("slider").max = view.trace.steps.length;
  goTo(position);
}

function isObject(component) {
  return model().components[component].figure !== null;
}

function goTo(position) {
  view.position = Math.max(0, Math.min(view.trace.steps.length, position));
  view.object = currentStep()?.movers.map((mover) => mover.component).find(isObject) ?? view.object;
  show();
}

// The values and the active states after the steps so far.
function currentState() {
  const state = { values: [...view.trace.start], active: new Map() };
  for (const { changes = [], active } of [view.trace, ...view.trace.steps.slice(0, view.position)]) {
    for (const [subject, value] of changes) state.values[subject] = value;
    for (const { component, states } of active) state.active.set(component, states);
  }
  return state;
}

function show() {
  const [step, state] = [currentStep(), currentState()];
  const changed = new Set(step?.changes.map(([subject]) => subject));
  showStep(step);
  showObjects(state);
  showFigure(step, state, changed);
  showSource(step);
  showValues(state, changed);
  announce(step, state);
}

// Tells the panes that a page adds of its own, such as a station's track, by name what they need.
function announce(step, state) {
  const { subjects, components } = model();
  const values = new Map(subjects.map(({ name }, at) => [name, state.values[at]]));
  const movers = step?.movers.map((mover) => components[mover.component].name) ?? [];
  document.dispatchEvent(new CustomEvent("state", { detail: { values, movers } }));
}

function showStep(step) {
  const { skipped, steps, loop_start: loopStart } = view.trace;
  byId("slider").value = view.position;
  byId("counter").textContent = `step ${skipped + view.position} of ${skipped + steps.length}`;
  view.bands.forEach((band, at) => {
    band.classList.toggle("current", at + 1 === view.position);
    band.classList.toggle("future", view.position > 0 && at >= view.position);
  });
  const band = view.bands[Math.max(0, view.position - 1)];
  reveal(byId("sequence"), band?.querySelector(".pill") ?? band);
  const start = skipped ? `The first ${skipped} steps are left out` : "The initial state";
  const repeats = loopStart !== null && view.position === steps.length ? [`then again from step ${loopStart + 1}`] : [];
  const time = step?.time == null ? "" : `t=${step.time}, `;
  byId("step").replaceChildren(
    html("strong", {}, step?.headline ?? start),
    html("span", {}, step ? ` · ${time}${step.place}` : ""),
    html("span", { class: "effects" }, [...(step?.effects ?? []), ...repeats].join("; ").replaceAll(",;", ",")),
  );
}

function showObjects(state) {
  const pane = byId("objects");
  const focused = [...pane.children].indexOf(document.activeElement);
  const button = (object) => {
    const where = state.values[model().subjects.findIndex((subject) => subject.chart && subject.component === object)];
    const name = html("b", {}, model().components[object].name);
    const node = html("button", { "aria-pressed": object === view.object }, name, where ? ` ${clipped(where, 30)}` : "");
    node.addEventListener("click", () => chooseObject(object));
    return node;
  };
  pane.replaceChildren(...objects().map(button));
  pane.children[focused]?.focus();
}

function chooseObject(object) {
  view.object = object;
  show();
}

function showFigure(step, state, changed) {
  const { network, figures, components } = model();
  const movers = new Set(step?.movers.map((mover) => mover.component));
  if (network !== null) {
    const isLit = ({ kind, from, to, cues }) =>
      kind === "sync" ? movers.has(from) && movers.has(to) : cues.some((subject) => changed.has(subject));
    drawFigure(byId("figure"), figures[network], { values: state.values, isActive: (node) => movers.has(node), isLit });
  } else if (view.object !== undefined) {
    const active = state.active.get(view.object) ?? [];
    const isLit = ({ cues }) => movers.has(view.object) && cues.some((arrow) => step.arrows.includes(arrow));
    const scene = { values: [], isActive: (frame) => active.includes(frame), isLit };
    drawFigure(byId("figure"), figures[components[view.object].figure], scene);
  }
}

// Before the first step, the source is shown where that step is written.
function showSource(step) {
  const [pane, anchor] = [byId("source"), (step ?? view.trace.steps[0])?.lines[0]];
  if (!anchor) return pane.replaceChildren();
  const spans = step?.lines.filter((lines) => lines.source === anchor.source) ?? [];
  const first = Math.max(1, anchor.first - SOURCE_CONTEXT);
  const last = Math.max(anchor.last, ...spans.map((lines) => lines.last)) + SOURCE_CONTEXT;
  const rows = data.sources.lines[anchor.source].slice(first - 1, last).map((text, at) => {
    const isCurrent = spans.some((lines) => lines.first <= first + at && first + at <= lines.last);
    return html("div", isCurrent ? { class: "current" } : {}, html("span", {}, String(first + at)), text);
  });
  pane.replaceChildren(...rows);
  pane.scrollTop = (rows[anchor.first - first]?.offsetTop ?? 0) - 36;
}

// What has just changed comes first, then what belongs to the object in view.
function showValues(state, changed) {
  const rank = ([subject, at]) => (changed.has(at) ? 0 : subject.component === view.object ? 1 : 2);
  const subjects = model().subjects.map((subject, at) => [subject, at]).sort((one, other) => rank(one) - rank(other));
  const row = ([{ name, chart }, at]) => {
    const value = html("b", {}, state.values[at] ?? "");
    return html("div", changed.has(at) ? { class: "changed" } : {}, name, chart ? " is in " : " = ", value);
  };
  byId("values").replaceChildren(...subjects.slice(0, MOST_VALUES).map(row));
}

function onKey(event) {
  if (event.altKey || event.ctrlKey || event.metaKey || event.target === byId("traces")) return;
  const stride = event.shiftKey ? 10 : 1;
  const turn = (at, count) => (at + (event.shiftKey ? count - 1 : 1)) % Math.max(1, count);
  const action = {
    arrowleft: () => goTo(view.position - stride),
    arrowright: () => goTo(view.position + stride),
    home: () => goTo(0),
    end: () => goTo(Infinity),
    t: () => openTrace(turn(view.number, data.traces.length)),
    o: () => chooseObject(objects()[turn(objects().indexOf(view.object), objects().length)]),
  }[event.key.toLowerCase()];
  if (!action) return;
  event.preventDefault();
  action();
  byId("stepper").scrollIntoView({ block: "nearest" });
}

function start() {
  byId("stepper").hidden = false;
  byId("stepper").classList.toggle("traceless", data.traces.length === 0);
  byId("traces").append(...data.traces.map((trace, at) => html("option", { value: at }, trace.title)));
  byId("traces").addEventListener("change", (event) => openTrace(Number(event.target.value)));
  byId("slider").addEventListener("input", (event) => goTo(Number(event.target.value)));
  byId("previous").addEventListener("click", () => goTo(view.position - 1));
  byId("next").addEventListener("click", () => goTo(view.position + 1));
  for (const button of document.querySelectorAll("[data-trace]")) {
    button.addEventListener("click", () => {
      openTrace(Number(button.dataset.trace));
      byId("stepper").scrollIntoView();
    });
  }
  document.addEventListener("keydown", onKey);
  window.addEventListener("resize", () => openTrace(view.number, view.position));
  // `#trace=2&step=30` links to a place.
  const place = new URLSearchParams(location.hash.slice(1));
  const number = Number(place.get("trace") ?? 1) - 1;
  const trace = data.traces[number] ? number : 0;
  openTrace(trace, (Number(place.get("step")) || 0) - (data.traces[trace]?.skipped ?? 0));
}

if (data.models.length > 0) start();
