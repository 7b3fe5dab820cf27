// Draws a statechart or a node diagram that has been laid out already.

// A figure shrinks to fit its pane, but no further than stays legible.
const LEAST_SCALE = 0.72;
const GREATEST_SCALE = 1.15;

// `scene` says which frames are active, which links and rows are lit, and what the values are.
function drawFigure(pane, figure, scene) {
  const [width, height] = figure.frames[0].size.map((length) => length + 8);
  const fit = Math.min((pane.offsetWidth - 20) / width, (pane.offsetHeight - 4) / height);
  const scale = Math.min(GREATEST_SCALE, Math.max(LEAST_SCALE, fit));
  const parents = new Set(figure.frames.map((frame) => frame.parent));
  const frames = figure.frames.map((frame, at) => drawFrame(frame, parents.has(at), scene.isActive(at), scene));
  const links = figure.links.map((link) => drawLink(link, scene.isLit(link)));
  const canvas = { viewBox: `-4 -4 ${width} ${height}`, width: width * scale, height: height * scale };
  const { scrollLeft, scrollTop } = pane;
  pane.replaceChildren(svg("svg", canvas, frames, links));
  pane.scrollTo(scrollLeft, scrollTop);
  reveal(pane, pane.querySelector(".frame.active:not(.outer)"));
}

function drawFrame(frame, isOuter, isActive, scene) {
  const [[x, y], [width, height]] = [frame.corner, frame.size];
  const kinds = { frame: true, outer: isOuter, region: frame.region, active: isActive && frame.parent !== null };
  const rows = frame.rows.map((row, at) => {
    const value = scene.values[row.subject];
    const text = value === undefined ? row.text : `${row.text} = ${clipped(value, 8)}`;
    return svg("text", { class: scene.isLit(row) ? "row lit" : "row", x: x + 12, y: y + 36 + 16 * at }, text);
  });
  return svg(
    "g",
    { class: Object.keys(kinds).filter((kind) => kinds[kind]).join(" ") },
    svg("rect", { x, y, width, height, rx: 8 }),
    frame.initial ? svg("circle", { class: "initial", cx: x, cy: y + 14, r: 4.5 }) : [],
    svg("text", { class: "title", x: x + 12, y: y + 18 }, frame.title),
    rows,
  );
}

function drawLink(link, isLit) {
  const [[x, y], lines] = [link.caption_at, link.caption.split("\n")];
  const captions = lines.map((line, at) => svg("text", { x, y: y + 4 + 13 * (at - (lines.length - 1) / 2) }, line));
  const path = svg("path", { d: `M${link.route[0]} C${link.route.slice(1).join(" ")}` });
  return svg("g", { class: `link ${link.kind}${isLit ? " lit" : ""}` }, path, captions);
}
