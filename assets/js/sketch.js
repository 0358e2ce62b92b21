// A pad on which to draw an attack signal.
(() => {
  const { encobs } = window;
  const { clamp } = encobs;
  const POINTS = 48;
  let values = [0];
  let reach = 1;

  const resampled = () =>
    Array.from({ length: POINTS }, (_, i) => {
      const at = (i * (values.length - 1)) / (POINTS - 1);
      const below = Math.floor(at);
      return values[below] + (at - below) * (values[Math.ceil(at)] - values[below]);
    });

  const draw = (shown) => {
    const pad = encobs.element("sketch");
    if (!pad) return;
    const pen = Object.assign(pad.getContext("2d"), { strokeStyle: "#d98e04", lineWidth: 4 });
    pen.clearRect(0, 0, pad.width, pad.height);
    pen.beginPath();
    shown.forEach((value, i) => pen.lineTo((pad.width * i) / Math.max(shown.length - 1, 1), (pad.height * (1 - value / reach)) / 2));
    pen.stroke();
  };

  document.addEventListener("pointerdown", (down) => {
    if (down.target.id !== "sketch") return;
    const drawn = resampled();
    let last = null;
    const mark = ({ clientX, clientY }) => {
      const frame = down.target.getBoundingClientRect();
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
    encobs.drag(down, mark, (dropped) => (dropped ? encobs.store("sketched", drawn.map((v) => Number(v.toPrecision(3)))) : draw(values)));
  });

  window.dash_clientside.sketch = {
    show(given) {
      values = given?.length ? given : [0];
      reach = 1.25 * (Math.max(...values.map(Math.abs)) || 1);
      draw(values);
      return `Draw the signal. The pad spans ±${encobs.short(reach)} over the window.`;
    },
  };
})();
