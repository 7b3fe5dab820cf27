// Draws a trace as a sequence diagram: a lifeline for each party, and a band for each step.

const GUTTER = 52;
const LINE = 22;
const LETTER = 6.4;
const [NARROWEST, WIDEST] = [70, 130];

// Gives the element of each step.
function drawSequence(pane, model, trace, onChoice) {
  const name = (component) => model.components[component].name;
  const receiver = (message) => (message.to === null ? message.receiver : name(message.to));
  const partiesOf = (step) => [...step.movers.map((mover) => name(mover.component)), ...step.sent.map(receiver)];
  const parties = [...new Set(trace.steps.flatMap(partiesOf))];
  const room = pane.offsetWidth - GUTTER - 30;
  const column = Math.min(WIDEST, Math.max(NARROWEST, room / Math.max(1, parties.length)));
  const right = GUTTER + column * parties.length + 10;
  const width = Math.max(right, pane.offsetWidth - 20);
  const xOf = (party) => GUTTER + column * (parties.indexOf(party) + 0.5);
  const sheet = { column, right, width, moverX: (mover) => xOf(name(mover.component)), toX: (sent) => xOf(receiver(sent)) };

  let bottom = 4;
  const steps = trace.steps.map((step, at) => {
    const height = LINE + 2 + step.sent.length * (LINE - 2);
    const number = trace.skipped + at + 1;
    const band = drawStep(step, number, height, trace.loop_start !== null && number > trace.loop_start, sheet);
    band.setAttribute("transform", `translate(0 ${bottom})`);
    band.addEventListener("click", () => onChoice(at + 1));
    bottom += height;
    return band;
  });
  const head = (party) =>
    svg("text", { x: xOf(party), y: 18 }, svg("title", {}, party), clipped(party, Math.floor(column / 7)));
  const lifeline = (party) => svg("path", { class: "lifeline", d: `M${xOf(party)} 0 V${bottom + 4}` });
  pane.replaceChildren(
    svg("svg", { class: "heads", width, height: 27 }, parties.map(head)),
    svg("svg", { width, height: bottom + 4 }, parties.map(lifeline), steps),
  );
  return steps;
}

function drawStep(step, number, height, repeats, sheet) {
  const xs = step.movers.map(sheet.moverX);
  const isUnattached = xs.length === 0;
  const noteAt = isUnattached ? GUTTER + 10 : sheet.right;
  const noteLetters = Math.floor((sheet.width - noteAt) / LETTER);
  const time = step.time === null ? "" : `t=${step.time}: `;
  const note = isUnattached ? time + step.headline : step.effects.filter((line) => !line.startsWith("sends")).join(" ");
  return svg(
    "g",
    { class: step.alarming ? "step alarming" : "step" },
    svg("title", {}, [step.headline, ...step.effects].join("\n")),
    svg("rect", { class: "band", width: sheet.width, height }),
    repeats ? svg("path", { class: "loop", d: `M2 0 V${height}` }) : [],
    svg("text", { class: "number", x: 10, y: 16 }, String(number)),
    xs.length > 1 ? svg("path", { class: "together", d: `M${Math.min(...xs)} 12 H${Math.max(...xs)}` }) : [],
    step.sent.flatMap((sent, at) => drawMessage(sent, xs[0] ?? GUTTER, sheet.toX(sent), LINE + 16 + at * (LINE - 2))),
    step.movers.flatMap((mover, at) => drawPill(mover.caption, xs[at], sheet.column * (xs.length > 1 ? 1 : 1.7))),
    noteLetters > 20 ? svg("text", { class: "note", x: noteAt, y: 16 }, clipped(note, noteLetters)) : [],
  );
}

function drawPill(caption, x, room) {
  const letter = caption === caption.toUpperCase() ? LETTER * 1.15 : LETTER;
  const text = clipped(caption, Math.floor((room - 12) / letter));
  const width = text.length * letter + 16;
  return [svg("rect", { class: "pill", x: x - width / 2, y: 3, width, height: 18, rx: 6 }), svg("text", { x, y: 16 }, text)];
}

// A message whose arguments do not fit its arrow shows only its name.
function drawMessage(sent, from, to, y) {
  const isToSelf = from === to;
  const text = sent.text.length * LETTER < Math.abs(to - from) ? sent.text : sent.text.split("(")[0];
  const d = isToSelf ? `M${from} ${y - 12} h20 v12 H${to}` : `M${from} ${y} H${to}`;
  const x = isToSelf ? from + 24 + (text.length * LETTER) / 2 : (from + to) / 2;
  return [svg("path", { class: "message", d }), svg("text", { x, y: y - 4 }, text)];
}
