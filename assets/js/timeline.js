// Dragging on the attack timeline. A bar follows the pointer by style alone; the server moves the
// attack, and draws the lanes again.
(() => {
  const { encobs } = window;
  const { clamp } = encobs;
  const OVERRIDES = ["--dragged-left", "--dragged-width", "--dragged-down"];
  const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
  let dragged = null;
  let followed = null; // the bar that the keyboard moved to another lane

  const send = (gesture) => encobs.store("attack-gesture", gesture);
  const laneOf = (element) => Number(element.closest(".track").dataset.sensor);

  /** Looks each frame, until the bar is drawn in its new lane or the user does something else. */
  const follow = (bar) => {
    const element = encobs.element(bar);
    if (followed !== bar || !encobs.element("timeline")) return;
    if (element) element.focus();
    else requestAnimationFrame(() => follow(bar));
  };

  const release = () => {
    for (const bar of document.querySelectorAll(".attack-bar")) {
      if (bar !== dragged) OVERRIDES.forEach((name) => bar.style.removeProperty(name));
    }
  };

  document.addEventListener("pointerdown", (down) => {
    const bar = down.target.closest(".attack-bar");
    followed = null;
    if (!bar) return;
    const track = bar.parentElement;
    const { clientWidth: width } = track;
    const [steps, edge] = [Number(track.dataset.steps), down.target.dataset.edge ?? null];
    const [left, size] = ["--left", "--width"].map((name) => Math.round((parseFloat(bar.style.getPropertyValue(name)) * steps) / 100));
    const gesture = { index: Number(bar.dataset.index), by: 0, edge, lanes: [laneOf(bar), laneOf(bar)] };
    const room = { start: [-left, size - 1], stop: [1 - size, steps - left - size] }[edge] ?? [-left, steps - left - size];
    const onMove = ({ clientX, clientY }) => {
      const by = (gesture.by = clamp(Math.round(((clientX - down.clientX) * steps) / width), ...room));
      const over = [...document.querySelectorAll(".track")].findLast((each) => each.getBoundingClientRect().top <= clientY);
      const lane = edge || !over ? track : over;
      gesture.lanes[1] = laneOf(lane);
      const place = [left + (edge === "stop" ? 0 : by), size + ({ start: -by, stop: by }[edge] ?? 0)];
      const lower = lane.getBoundingClientRect().top - track.getBoundingClientRect().top;
      [...place.map((value) => `${(100 * value) / steps}%`), `${lower}px`].forEach((value, i) => bar.style.setProperty(OVERRIDES[i], value));
    };
    (dragged = bar).focus({ preventScroll: true });
    encobs.drag(down, onMove, (dropped) => {
      dragged = null;
      if (dropped) send(gesture);
      else release();
    });
  });

  document.addEventListener("keydown", (event) => {
    const bar = event.target.closest?.(".attack-bar");
    followed = null;
    if (!bar) return;
    const index = Number(bar.dataset.index);
    if (event.key === "Delete") return void (event.repeat || send({ index, delete: true }));
    const [by, down] = ARROWS[event.key] ?? ([" ", "Enter"].includes(event.key) ? [0, 0] : []);
    if (by === undefined) return;
    event.preventDefault();
    if (down) follow((followed = { bar: index, lane: laneOf(bar) + down }));
    send({ index, by, edge: event.shiftKey ? "stop" : null, lanes: [laneOf(bar), laneOf(bar) + down] });
  });

  document.addEventListener("dblclick", ({ target, offsetX }) => {
    if (target.matches(".track")) send({ sensor: laneOf(target), start: Math.floor((offsetX / target.clientWidth) * target.dataset.steps) });
  });
  document.addEventListener("encobs:edited", ({ detail }) => detail.changed || release());

  window.dash_clientside.timeline = {
    redrawn() {
      release();
      const [lanes, chosen] = [encobs.element("timeline"), document.querySelector(".attack-bar[aria-pressed=true]")?.closest(".lane")];
      const isHidden = chosen && (chosen.offsetTop < lanes.scrollTop || chosen.offsetTop + chosen.clientHeight > lanes.scrollTop + lanes.clientHeight);
      if (isHidden) lanes.scrollTop = chosen.offsetTop - lanes.clientHeight / 2;
    },
  };
})();
