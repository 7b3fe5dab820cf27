// Shows on the track each state that the stepper comes to: trains, reservations, points and aspects.
{
  const COLOURS = 4;
  const track = document.getElementById("track");
  const [panel, drawing] = [track.querySelector("#panel"), track.querySelector("svg")];
  const states = JSON.parse(track.dataset.states);
  const groups = new Map([...drawing.querySelectorAll("[data-object]")].map((group) => [group.dataset.object, group]));

  const numberOf = (train) => Number(train.match(/\d+$/)[0]);
  const colourOf = (train) => `var(--train-${(numberOf(train) - 1) % COLOURS})`;

  const shape = (tag, attributes, ...children) => {
    const node = document.createElementNS(drawing.namespaceURI, tag);
    for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
    node.append(...children);
    return node;
  };

  const showElements = (values, trains) => {
    for (const [name, group] of groups) {
      const isIn = (names) => (values.get(name) ?? "").split(/[., ]+/).some((state) => names.includes(state));
      const route = values.get(`${name}.route`) ?? "0";
      const holder = trains.find((train) => values.get(`${train}.route`) === route);
      group.classList.toggle("modelled", values.has(name));
      group.classList.toggle("reserved", route !== "0");
      group.classList.toggle("reversed", values.get(`${name}.reversed`) === "true");
      group.classList.toggle("moving", isIn(states.moving));
      group.classList.toggle("green", isIn(states.green));
      group.style.setProperty("--train", holder ? colourOf(holder) : "var(--faint)");
    }
  };

  // Trains on one element stand side by side.
  const showTrains = (values, trains) => {
    drawing.querySelectorAll(".train").forEach((marker) => marker.remove());
    const where = (train) => values.get(`${train}.position`);
    return trains.filter((train) => groups.has(where(train))).map((train) => {
      const middle = groups.get(where(train)).querySelector(".middle");
      const together = trains.filter((other) => where(other) === where(train));
      const x = middle.cx.baseVal.value + 30 * (together.indexOf(train) - (together.length - 1) / 2);
      const marker = shape(
        "g",
        { class: "train", "data-on": where(train), transform: `translate(${x} ${middle.cy.baseVal.value + 1})` },
        shape("rect", { x: -15, y: -8, width: 30, height: 16, rx: 5 }),
        shape("text", { y: 4 }, `T${numberOf(train)}`),
      );
      marker.style.setProperty("--train", colourOf(train));
      return drawing.appendChild(marker);
    });
  };

  const showKey = (values, trains) => {
    const entry = (train) => {
      const node = document.createElement("b");
      const [route, position] = [values.get(`${train}.route`), values.get(`${train}.position`)];
      const whereabouts = groups.has(position) ? `route ${route}, on ${position}` : "not on the track";
      node.textContent = `T${numberOf(train)} (${train}): ${whereabouts}`;
      node.style.setProperty("--train", colourOf(train));
      return node;
    };
    track.querySelector("#trains").replaceChildren(...trains.map(entry));
  };

  // Scrolls to the middle of some shapes, unless they are all in view.
  const bringIntoView = (shapes) => {
    const [frame, boxes] = [panel.getBoundingClientRect(), shapes.map((node) => node.getBoundingClientRect())];
    for (const [low, high, scroll] of [["left", "right", "scrollLeft"], ["top", "bottom", "scrollTop"]]) {
      const [from, to] = [Math.min(...boxes.map((box) => box[low])), Math.max(...boxes.map((box) => box[high]))];
      if (from < frame[low] || to > frame[high]) panel[scroll] += (from + to - frame[low] - frame[high]) / 2;
    }
  };

  document.addEventListener("state", ({ detail: { values, movers } }) => {
    if (!track.classList.contains("playing")) document.getElementById("stepper").append(track);
    track.classList.add("playing");
    const trains = [...values.keys()].filter((name) => /^_*train\d+$/.test(name) && !groups.has(name));
    showElements(values, trains);
    showKey(values, trains);
    const markers = showTrains(values, trains);
    const active = movers.flatMap((name) => groups.get(name) ?? groups.get(values.get(`${name}.position`)) ?? []);
    bringIntoView([...drawing.querySelectorAll(".modelled")]);
    bringIntoView(active.length > 0 ? active : markers);
  });
}
