// Appended to a copy of a report. It uses the page as a reader would, and leaves what it saw in
// the element #seen.
addEventListener("load", async () => {
  const overlap = (a, b) =>
    Math.min(a.right, b.right) - Math.max(a.left, b.left) > 1 &&
    Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 3;

  function layoutFaults(svg) {
    const outer = svg.getBoundingClientRect();
    const frame = svg.querySelector(".axes rect").getBoundingClientRect();
    const texts = [...svg.querySelectorAll("text")].map((t) => [t, t.getBoundingClientRect()]);
    return texts.flatMap(([text, box], i) => [
      ...(box.left < outer.left - 1 || box.right > outer.right + 1 || box.bottom > outer.bottom + 1
        ? [`${text.textContent} is cut off`] : []),
      ...(!text.closest(".labels") && overlap(box, frame)
        ? [`${text.textContent} covers the data`] : []),
      ...texts.slice(0, i).filter(([, other]) => overlap(box, other))
        .map(([other]) => `${text.textContent} covers ${other.textContent}`),
    ]);
  }

  async function pointAt(name, x, y) {
    const svg = document.querySelector(`a[href="figures/${name}.svg"]`).closest("figure").firstElementChild;
    const [x0, x1, y0, y1] = svg.dataset.ranges.split(" ").map(Number);
    const frame = svg.querySelector(".axes rect").getBoundingClientRect();
    const move = () => svg.dispatchEvent(new PointerEvent("pointermove", {
      clientX: frame.left + (frame.width * (x - x0)) / (x1 - x0),
      clientY: frame.bottom - (frame.height * (y - y0)) / (y1 - y0),
    }));
    move();
    await new Promise((resolve) => setTimeout(resolve, 300));
    move();
    const reading = document.getElementById("reading");
    return reading.hidden ? "" : reading.textContent;
  }

  const seen = {
    heading: document.querySelector("h1").textContent,
    elements: [...new Set([...document.querySelectorAll("body *")].map((e) => e.localName))],
    requests: performance.getEntriesByType("resource").map((entry) => entry.name)
      .filter((name) => !name.startsWith("data:")),
    equations: [...document.querySelectorAll(".equations tr")].map((row) => row.textContent),
    findings: document.querySelector(".findings").textContent,
    n_figures: document.querySelectorAll("figure > svg").length,
    faults: [...document.querySelectorAll("figure > svg")].flatMap(layoutFaults),
    readings: [],
  };
  for (const target of TARGETS) seen.readings.push(await pointAt(...target));
  document.body.innerHTML = '<pre id="seen"></pre>';
  document.getElementById("seen").textContent = JSON.stringify(seen);
});
