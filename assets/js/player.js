// The replay's clock. The plots are drawn once; a curtain slides over them, with no request a frame.
(() => {
  const { encobs } = window;
  const { el, icon, clamp, commands, callbacks } = encobs;
  const SPEEDS = [1, 2, 5, 10, 25, 100, 1000, 10000]; // steps a second
  const KEPT_CHUNKS = 40;

  const player = (encobs.player = { run: null, position: 0, views: new Set() });
  let [playing, looping, speed, token, lastTime, shown] = [false, false, 0, null, 0, ""];
  let chunks = new Map();
  let announced = null;
  let fetching = false;
  let controls = null;

  const step = () => Math.floor(player.position);
  const lastReady = () => player.run.alarms.length - 1;

  /** The step's numbers, if they have come. The next chunk is fetched ahead of need. */
  const frameAt = (at) => {
    const { chunk: size, token: asked } = player.run;
    const index = Math.floor(at / size);
    const isWhole = (i) => (chunks.get(i)?.seed.length ?? 0) >= Math.min(size, lastReady() + 1 - i * size);
    const wanted = [index, index + 1].find((i) => !isWhole(i));
    if (wanted != null && !fetching) {
      fetching = true;
      encobs.request(`jobs/${asked}/frames/${wanted}`).then(async (chunk) => {
        if (chunk.lost) callbacks.jobLost(asked);
        if (!chunk.seed) await encobs.sleep(1000);
        else if (asked === player.run?.token) chunks.set(wanted, chunk);
        if (chunks.size > KEPT_CHUNKS) chunks.delete(chunks.keys().next().value);
        fetching = false;
        shown = "";
      });
    }
    const chunk = chunks.get(index);
    if (!chunk || at % size >= chunk.seed.length) return null;
    return Object.fromEntries(Object.entries(chunk).map(([name, values]) => [name, values[at % size]]));
  };

  const moveCurtains = () => {
    for (const box of document.querySelectorAll(".graph.timed")) {
      const layout = box.querySelector(".js-plotly-plot")?._fullLayout;
      if (!layout?.xaxis?.l2p) continue;
      const { l, t, w, h } = layout._size;
      const isAtEnd = step() >= player.run.steps - 1;
      const x = isAtEnd ? w : clamp(layout.xaxis.l2p(player.position * player.run.Ts), 0, w);
      const style = `--x: ${l + x}px; --top: ${t}px; --width: ${w - x}px; --height: ${h}px`;
      if (box.getAttribute("style") !== style) box.setAttribute("style", style);
    }
  };

  const tick = (time) => {
    if (!controls) return;
    requestAnimationFrame(tick);
    const elapsed = Math.min(time - lastTime, 100) / 1000;
    lastTime = time;
    const { run } = player;
    document.querySelector(".replay")?.classList.toggle("waiting", !run);
    const canBeSeen = run && document.querySelector("#replay-graph .main-svg");
    if (canBeSeen && run.isDone && announced !== run.token) {
      announced = run.token;
      setTimeout(() => controls && encobs.setStore("replay-shown", announced), 50);
    }
    if (playing && canBeSeen) {
      if (player.position >= run.steps - 1) {
        if (looping) player.position = 0;
        else playing = false;
      } else if (player.position < lastReady()) {
        player.position = Math.min(player.position + speed * elapsed, lastReady());
      }
    }
    if (run) moveCurtains();
    const state = `${run?.token} ${run?.alarms.length} ${step()} ${playing} ${looping} ${speed}`;
    if (state === shown) return;
    shown = state;
    const at = run && step() <= lastReady() ? step() : null;
    const frame = at == null ? null : frameAt(at);
    for (const view of player.views) view(at == null ? null : run, at, frame);
    drawControls();
  };

  const seek = (to) => {
    if (player.run) player.position = clamp(to, 0, lastReady());
  };
  const jump = (to) => {
    playing = false;
    seek(to);
  };
  const toggle = () => {
    if (!playing && player.run && step() >= player.run.steps - 1) seek(0);
    playing = !playing;
  };
  const restart = () => {
    seek(0);
    playing = true;
  };
  const changeSpeed = (by) => (speed = SPEEDS[clamp(SPEEDS.indexOf(speed) + by, 0, SPEEDS.length - 1)]);
  const nextAlarm = () => {
    const onset = /0[1-3]/g;
    onset.lastIndex = step();
    const found = onset.exec(player.run.alarms) || onset.exec(player.run.alarms);
    if (found) jump(found.index + 1);
  };
  const KEYS = {
    " ": toggle,
    ArrowLeft: () => jump(step() - 1),
    ArrowRight: () => jump(step() + 1),
    End: () => jump(Infinity),
    Home: () => jump(0),
    r: restart,
    l: () => (looping = !looping),
    n: nextAlarm,
    i: () => document.querySelector("[data-command=inject]").click(),
    "+": () => changeSpeed(1),
    "=": () => changeSpeed(1),
    "-": () => changeSpeed(-1),
  };

  // A button that has the focus only because it was clicked must not take the space bar.
  let clicked = null;
  document.addEventListener("pointerdown", ({ target }) => (clicked = target.closest("button")));

  const onKey = (event) => {
    const act = KEYS[event.key.length === 1 ? event.key.toLowerCase() : event.key];
    const isTyping = event.target.matches("input:not([type=range]), select, textarea");
    const isOwnKey = event.key === " " ? event.target.matches("button, summary") && event.target !== clicked : event.key.length > 1 && event.target.matches("input");
    if (!act || !player.run || isTyping || isOwnKey || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    act();
  };

  function drawControls() {
    const { play, loop, slider, pace } = controls;
    const label = playing ? "Pause" : "Play";
    if (play.getAttribute("aria-label") !== label) play.firstChild.className = `icon icon-${label.toLowerCase()}`;
    play.setAttribute("aria-label", label);
    loop.setAttribute("aria-pressed", looping);
    slider.max = (player.run?.steps ?? Number(slider.max) + 1) - 1;
    slider.value = step();
    if (speed) pace.value = speed;
  }

  encobs.widgets.transport = (box) => {
    const button = (label, symbol, onclick, key, kind = "") =>
      el("button", { class: `button ${kind}`, "aria-label": label, title: `${label} (${key})`, onclick }, icon(symbol));
    const options = SPEEDS.map((value) => el("option", { value }, `${value.toLocaleString("en")} steps/s`));
    controls = {
      play: button("Play or pause", "play", toggle, "Space", "primary"),
      loop: button("Loop", "loop", KEYS.l, "L"),
      slider: el("input", { type: "range", min: 0, max: 1, "aria-label": "Step", oninput: ({ target }) => jump(Number(target.value)) }),
      pace: el("select", { "aria-label": "Speed", onchange: ({ target }) => (speed = Number(target.value)) }, options),
    };
    const keys = "Keys: Space plays, ← → step, R restarts, L loops, + − change speed, N finds the next alarm, I injects.";
    box.replaceChildren(
      button("Restart", "restart", restart, "R"),
      button("Step back", "back", KEYS.ArrowLeft, "←"),
      controls.play,
      button("Step forward", "forward", KEYS.ArrowRight, "→"),
      controls.loop,
      controls.slider,
      controls.pace,
      el("p", { class: "hint" }, keys),
    );
    Object.assign(player, { run: null, position: 0 });
    [speed, shown, playing] = [0, "", !matchMedia("(prefers-reduced-motion: reduce)").matches];
    document.addEventListener("keydown", onKey);
    const frame = requestAnimationFrame(tick);
    return () => {
      cancelAnimationFrame(frame);
      document.removeEventListener("keydown", onKey);
      controls = player.run = announced = null;
    };
  };

  // The moment the scenario changes, the old run is gone: only the new token's outline is taken.
  document.addEventListener("encobs:job", ({ detail: { store, status } }) => {
    if (store !== "replay-job" || status?.token === token) return;
    token = status?.token;
    player.run = announced = null;
    chunks = new Map();
  });
  callbacks.play = (outline) => {
    if (!outline || outline.token !== token) return;
    if (!speed && !playing) player.position = outline.steps - 1; // reduced motion: show it all
    speed ||= SPEEDS.findLast((value) => value <= clamp(outline.steps / 8, 5, 100));
    player.run = outline;
    player.position = Math.min(player.position, outline.steps - 1);
  };

  // A thinned plot is drawn again for the stretch that is zoomed to.
  callbacks.zoomed = (change) => {
    const { run } = player;
    if (!run?.isThinned || !change) return;
    const ends = [change["xaxis.range[0]"], change["xaxis.range[1]"]];
    if (ends[0] != null) encobs.setStore("replay-window", ends.map((end, i) => Math.max(0, Math.floor(end / run.Ts) + 2 * i)));
  };

  commands.seek = ({ step: to }) => jump(to);
  commands.pin = () => encobs.setStore("pinned", encobs.scenario.text);
  commands.inject = async (_, button) => {
    await encobs.submit(button.closest("[data-form]"), { start: step() });
    playing = true;
  };
  commands.export = async ({ what }) => {
    if (!player.run) return encobs.toast("There is no run to export yet.", "warn");
    if (what !== "png" && what !== "svg") return commands.download({ what, token });
    for (const [index, box] of document.querySelectorAll(".graph.timed .js-plotly-plot").entries()) {
      const layout = { ...box.layout, font: { family: "Arial, sans-serif" }, paper_bgcolor: "#fff", width: 1200, height: box.clientHeight };
      const options = { format: what, width: layout.width, height: layout.height, scale: what === "png" ? 2 : 1 };
      encobs.saveAs(await window.Plotly.toImage({ data: box.data, layout }, options), `${index ? "-detail" : ""}.${what}`);
    }
  };
})();
