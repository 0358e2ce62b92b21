// A pad on which to draw an attack signal.
(() => {
  const { encobs } = window;
  const { el, clamp } = encobs;
  const POINTS = 48;
  const SVG = "http://www.w3.org/2000/svg";

  const resampled = (values) =>
    Array.from({ length: POINTS }, (_, i) => {
      const at = (i * (values.length - 1)) / (POINTS - 1);
      const below = Math.floor(at);
      return values[below] + (at - below) * (values[Math.ceil(at)] - values[below]);
    });

  encobs.widgets.sketch = (box, { path, values }) => {
    const reach = 1.25 * (Math.max(...values.map(Math.abs)) || 1);
    const pad = document.createElementNS(SVG, "svg");
    const curve = pad.appendChild(document.createElementNS(SVG, "polyline"));
    const attributes = { viewBox: "0 -1 1 2", preserveAspectRatio: "none", role: "img", "aria-label": "The signal; draw on it" };
    for (const [name, value] of Object.entries(attributes)) pad.setAttribute(name, value);
    const draw = (shown) => {
      const points = shown.map((value, i) => `${i / Math.max(shown.length - 1, 1)},${-value / reach}`);
      curve.setAttribute("points", points.join(" "));
    };

    pad.addEventListener("pointerdown", (down) => {
      const drawn = resampled(values);
      let last = null;
      const mark = ({ clientX, clientY }) => {
        const frame = pad.getBoundingClientRect();
        const i = Math.round(clamp((clientX - frame.left) / frame.width, 0, 1) * (POINTS - 1));
        const value = reach * clamp(1 - (2 * (clientY - frame.top)) / frame.height, -1, 1);
        last ??= { i, value };
        for (let j = Math.min(i, last.i); j <= Math.max(i, last.i); j++) {
          drawn[j] = i === last.i ? value : last.value + ((value - last.value) * (j - last.i)) / (i - last.i);
        }
        last = { i, value };
        draw(drawn);
      };
      mark(down);
      encobs.drag(down, mark, (dropped) => {
        if (!dropped) return draw(values);
        encobs.scenario.run("change", { changes: { [path]: drawn.map((v) => Number(v.toPrecision(3))) } });
      });
    });

    draw(values);
    box.replaceChildren(el("p", { class: "hint" }, `Draw the signal. The pad spans ±${encobs.short(reach)} over the window.`), pad);
  };
})();
