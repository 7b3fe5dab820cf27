// Added to a report by its test: presses `keys`, and leaves in the page what it showed after each.

const texts = (selector) => [...document.querySelectorAll(selector)].map((node) => node.textContent);

const sights = keys.map((key) => {
  document.body.dispatchEvent(new KeyboardEvent("keydown", { key, bubbles: true }));
  return {
    step: texts("#sequence .current .number"),
    active: texts("#figure .frame.active .title"),
    lit: texts("#figure .link.lit text"),
    line: texts("#source .current span"),
    changed: texts("#values .changed"),
    headline: texts("#step strong"),
    scripts: document.scripts.length,
    title: document.title,
  };
});

// A script element is dumped without escapes.
const result = Object.assign(document.createElement("script"), { id: "sights", type: "application/json" });
result.textContent = JSON.stringify(sights).replaceAll("<", "\\u003c");
document.body.replaceChildren(result);
