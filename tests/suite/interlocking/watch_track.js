// Steps through the first trace with the keyboard, and notes what the track shows at each step.
const names = (selector) => [...document.querySelectorAll(`#track ${selector}`)].map(({ dataset }) => dataset.object ?? dataset.on);
const sights = [];
for (let step = 0; step <= Number(document.getElementById("slider").max); step++) {
  const [trains, reserved, moving, reversed, green] = [".train", ".reserved", ".moving", ".reversed", ".green"].map(names);
  sights.push({ trains, reserved, moving, reversed, green });
  document.dispatchEvent(new KeyboardEvent("keydown", { key: "ArrowRight" }));
}
document.body.append(
  Object.assign(document.createElement("script"), {
    id: "sights",
    type: "application/json",
    textContent: JSON.stringify(sights).replaceAll("<", "\\u003c"),
  }),
);
