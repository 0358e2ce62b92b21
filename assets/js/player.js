// The replay's clock. The plots are drawn once; a curtain slides over them, with no request a frame.
(() => {
  const { encobs } = window;
  const { clamp } = encobs;
  const KEPT_CHUNKS = 40;
  const WORDS_MS = 80; // the words change less often than the curtain moves

  const isStill = () => matchMedia("(prefers-reduced-motion: reduce)").matches;

  const adler32 = (text) => {
    let [low, high] = [1, 0];
    for (const byte of new TextEncoder().encode(text)) high = (high + (low = (low + byte) % 65521)) % 65521;
    return high * 65536 + low;
  };

  const fetched = (...request) => fetch(...request).then((reply) => reply.json()).catch(() => ({}));

  /** Lives as long as its page is shown. */
  class Player {
    run = null;
    position = 0;
    speed = 0;
    looping = false;
    playing = !isStill();
    chunks = new Map();
    shown = {};
    drawn = { state: "", at: 0 };
    lastTime = 0;
    until = Infinity; // where the tour waits

    constructor(page) {
      this.page = page;
      this.listeners = new AbortController();
      const options = { signal: this.listeners.signal, capture: true };
      document.addEventListener("keydown", (event) => this.onKey(event), options);
      // Not through Dash: while the cursor moves, its next position would overwrite the visitor's.
      document.addEventListener("input", ({ target }) => target.id === "position" && this.run && this.jump(Number(target.value)), options);
      document.addEventListener("pointerdown", () => (this.isByPointer = true), options);
      document.addEventListener("encobs:edited", ({ detail }) => detail.changed && this.onEdit(detail.trigger), options);
      document.addEventListener("encobs:scenario", () => this.load(), options);
      requestAnimationFrame((time) => this.tick(time));
    }

    /** The defence is switched to see the same attack again, so that is where the cursor goes. */
    onEdit(trigger) {
      if (trigger === "inject") this.hurry();
      if (!trigger?.defence || !this.latest || isStill()) return;
      this.position = Math.min(this.position, Math.max(this.latest.firstAttack - this.speed / 2, 0));
      this.playing = true;
    }

    /** The banner takes an injection up at once, without waiting for the plots to be drawn. */
    async hurry() {
      Object.assign(this, { playing: true, isFollowing: false, until: Infinity });
      this.page.querySelector(".inject").open = false;
      const scenario = encobs.edits.text();
      const body = JSON.stringify({ kind: "replay", scenario, after: this.latest?.token });
      const { token } = await fetched("/api/jobs", { method: "POST", body });
      const outline = token && (await fetched(`/api/jobs/${token}/outline`));
      if (!outline?.alarms) return;
      this.early = { ...outline, checksum: adler32(scenario) };
      this.load();
    }

    get step() {
      return Math.floor(this.position);
    }

    get lastReady() {
      return this.run.alarms.length - 1;
    }

    /** The moment the scenario changes, the old run is gone. */
    load(latest = this.latest) {
      const checksum = adler32(encobs.edits.text());
      const outline = [(this.latest = latest), this.early].find((known) => known?.checksum === checksum) ?? null;
      if (outline === latest && outline) this.early = null;
      if (outline?.token !== this.run?.token || outline?.events && !this.run.events) this.chunks = new Map();
      this.run = outline;
      if (!outline) return;
      if (outline.log !== this.log) this.begin(outline);
      if (this.isFollowing) this.follow(outline);
      else if (!this.speed && !this.playing) this.position = outline.steps - 1; // reduced motion: show it all
      this.speed ||= outline.speeds.findLast((value) => value <= clamp(outline.steps / 8, 5, 100));
      this.position = Math.min(this.position, outline.steps - 1);
    }

    /** A stop of the tour plays its stretch once, as soon as its run is there. */
    cue(place) {
      if (place?.asked === this.stop || (place && !this.run)) return;
      Object.assign(this, { stop: place?.asked, until: Infinity });
      if (place || this.run?.isServer) encobs.element({ switch: "replay-seer", option: place?.seer ?? "all" }).click();
      if (place?.steps) Object.assign(this, { position: place.steps[isStill() ? 1 : 0], until: place.steps[1], playing: true });
    }

    /** Another log starts unzoomed. With no attack to watch, it is checked and not played. */
    begin({ log, isPlayed }) {
      if (this.log !== undefined) this.look(null, null);
      Object.assign(this, { log, isFollowing: !isPlayed, playing: this.playing && isPlayed });
    }

    /** The cursor keeps up with the computation, and then goes to the main event. */
    follow({ events }) {
      const main = events?.find(({ isMain }) => isMain);
      this.position = main ? this.loudStep(main) : this.lastReady;
      this.isFollowing = !events;
    }

    /** An event may flicker, so this is a step in alarm, a little way into it. */
    loudStep({ first, last }) {
      const wanted = Math.min(first + 12, last);
      return first + Math.max(this.run.alarms.slice(first, wanted + 1).search(/[1-3]0*$/), 0);
    }

    look(window, signal) {
      encobs.store("replay-window", window);
      encobs.set("zoomed", { hidden: !window });
      if (signal !== undefined) encobs.set("replay-signal", { value: signal });
    }

    seek({ event, step }) {
      const found = this.run.log && this.run.events?.[event];
      this.jump(found ? this.loudStep(found) : step);
      if (!found) return;
      const margin = Math.max(Math.round((found.last - found.first) / 3), 30);
      this.look([Math.max(found.first - margin, 0), found.last + margin], found.signal ?? undefined);
      encobs.element("replay-figure").scrollIntoView({ block: "nearest" });
    }

    /** A thinned plot is drawn again for the stretch that is zoomed to, and so is any log's. */
    zoom(change) {
      const ends = [change?.["xaxis.range[0]"], change?.["xaxis.range[1]"]];
      const { isThinned, log, Ts } = this.run;
      if (log && (change?.["xaxis.autorange"] || change?.["xaxis.range"])) this.look(null);
      else if ((isThinned || log) && ends[0] !== undefined) this.look(ends.map((end, i) => Math.max(0, Math.floor(end / Ts) + 2 * i)));
    }

    /** The step's numbers, if they have come. The next chunk is fetched ahead of need. */
    frame() {
      const { chunk: size } = this.run;
      const index = Math.floor(this.step / size);
      const isWhole = (i) => (this.chunks.get(i)?.seed.length ?? 0) >= Math.min(size, this.lastReady + 1 - i * size);
      const wanted = [index, index + 1].find((i) => !isWhole(i));
      if (wanted !== undefined && !this.isFetching) this.fetch(wanted);
      const chunk = this.chunks.get(index);
      if (!chunk || this.step % size >= chunk.seed.length) return null;
      return Object.fromEntries(Object.entries(chunk).map(([name, values]) => [name, values[this.step % size]]));
    }

    async fetch(index) {
      const { run, chunks } = this;
      this.isFetching = true;
      const chunk = await fetched(`/api/jobs/${run.token}/frames/${index}`);
      if (chunk.lost) encobs.store("lost-job", run.token);
      if (chunk.seed) chunks.set(index, chunk);
      else await new Promise((resolve) => setTimeout(resolve, 1000));
      if (chunks.size > KEPT_CHUNKS) chunks.delete(chunks.keys().next().value);
      this.isFetching = false;
      this.drawn.state = "";
    }

    tick(time) {
      if (!this.page.isConnected) return this.listeners.abort();
      requestAnimationFrame((later) => this.tick(later));
      const elapsed = Math.min(time - this.lastTime, 100) / 1000;
      this.lastTime = time;
      const { run } = this;
      const canBeSeen = run && this.page.querySelector("#replay-graph svg");
      if (canBeSeen && run.isDone && run !== this.early) this.show({ "replay-shown": { data: run.token } });
      if (canBeSeen && this.playing) this.advance(elapsed);
      if (run) this.moveCurtains();
      const state = `${run?.token} ${run === this.early} ${run?.alarms.length} ${run?.drawn} ${run?.isServer} ${run?.sensor} ${run?.events?.length} ${this.step} ${this.playing} ${this.looping} ${this.speed}`;
      if (state === this.drawn.state || (this.playing && run && time - this.drawn.at < WORDS_MS)) return;
      this.drawn = { state, at: time };
      this.draw();
    }

    advance(seconds) {
      if (this.position >= this.until) Object.assign(this, { playing: false, until: Infinity });
      else if (this.position < this.run.steps - 1) {
        if (this.position < this.lastReady) this.position = Math.min(this.position + this.speed * seconds, this.lastReady, this.until);
      } else if (this.looping) this.position = 0;
      else this.playing = false;
    }

    moveCurtains() {
      for (const curtain of this.page.querySelectorAll(".curtain")) {
        const range = curtain.parentElement.querySelector(".js-plotly-plot")?.layout?.xaxis?.range;
        if (!range) continue;
        const share = (this.position * this.run.Ts - range[0]) / (range[1] - range[0]);
        curtain.firstChild.style.left = `${100 * (this.step >= this.run.steps - 1 ? 1 : clamp(share, 0, 1))}%`;
      }
    }

    draw() {
      const run = this.run && this.step <= this.lastReady ? this.run : null;
      const playing = this.playing ? "playing" : "";
      this.show({
        ...encobs.panels(run, this.step, run && this.frame()),
        player: { className: `page replay ${this.run && this.run !== this.early ? "" : "waiting"} ${playing} ${this.looping ? "looping" : ""} ${this.run?.isPlayed === false ? "checked" : ""} ${this.run?.log ? "of-a-log" : ""} ${this.latest?.isServer ? "as-server" : ""}` },
        cursor: { data: this.step },
      });
      if (this.run) this.show({ position: { max: this.run.steps - 1, value: String(this.step) }, speed: { value: this.speed } });
    }

    show(propsById) {
      for (const [id, props] of Object.entries(propsById)) {
        const text = JSON.stringify(props);
        if (this.shown[id] !== text) encobs.set(id, props);
        this.shown[id] = text;
      }
    }

    jump(step) {
      Object.assign(this, { playing: false, isFollowing: false, until: Infinity });
      this.position = clamp(step, 0, this.lastReady);
      this.show({ cursor: { data: this.step } });
    }

    command(name) {
      const { speeds, alarms, steps } = this.run;
      this.isFollowing = false;
      const paced = (by) => (this.speed = speeds[clamp(speeds.indexOf(this.speed) + by, 0, speeds.length - 1)]);
      const onset = Object.assign(/0[1-3]/g, { lastIndex: this.step });
      ({
        play: () => {
          if (!this.playing && this.step >= steps - 1) this.position = 0;
          this.playing = !this.playing;
        },
        restart: () => Object.assign(this, { position: 0, playing: true }),
        back: () => this.jump(this.step - 1),
        forward: () => this.jump(this.step + 1),
        start: () => this.jump(0),
        end: () => this.jump(Infinity),
        alarm: () => this.jump(((onset.exec(alarms) ?? onset.exec(alarms))?.index ?? this.step - 1) + 1),
        loop: () => (this.looping = !this.looping),
        faster: () => paced(1),
        slower: () => paced(-1),
        inject: () => encobs.element("inject").click(),
      })[name]();
    }

    /** A control that has the focus only because it was clicked must not take the keys. */
    onKey(event) {
      const { key, target } = event;
      if (key === "Tab") this.isByPointer = false;
      const name = Player.KEYS[key?.length === 1 ? key.toLowerCase() : key];
      const isTyping = target.matches("input[type=text], input[type=search], textarea") || target.closest("[role=dialog], [aria-expanded=true]");
      const isOwnKey = !this.isByPointer && (key === " " ? target.matches("button, summary") : key?.length > 1 && target.matches("input"));
      if (!name || !this.run || isTyping || isOwnKey || event.ctrlKey || event.metaKey || event.altKey) return;
      event.preventDefault();
      event.stopPropagation();
      this.command(name);
    }

    static KEYS = {
      " ": "play",
      ArrowLeft: "back",
      ArrowRight: "forward",
      Home: "start",
      End: "end",
      r: "restart",
      l: "loop",
      n: "alarm",
      i: "inject",
      "+": "faster",
      "=": "faster",
      "-": "slower",
    };
  }

  // On a direct load, the server can compute the run while the page is still starting.
  if (location.pathname === "/replay" && !location.hash) {
    const body = JSON.stringify({ kind: "replay", scenario: encobs.recall("localStorage", "scenario") });
    fetch("/api/jobs", { method: "POST", body }).catch(() => {});
  }

  const players = new WeakMap();
  const current = () => {
    const page = encobs.element("player");
    if (page && !players.has(page)) players.set(page, new Player(page));
    return players.get(page);
  };
  encobs.currentRun = () => current()?.run;
  const withRun = (use) => (value) => void (current()?.run && use(current(), value));

  window.dash_clientside.player = {
    load(outline, place) {
      current()?.load(outline);
      current()?.cue(place);
    },
    press() {
      for (const { id, value } of encobs.takeEvents()) {
        for (let press = 0; press < value && current()?.run; press++) current().command(id.transport);
      }
    },
    seek: () => encobs.takeEvents().forEach(withRun((player, { id }) => player.seek(id))),
    pace: withRun((player, value) => (player.speed = value || player.speed)),
    zoomed: withRun((player, change) => player.zoom(change)),
    zoomedMap: () => encobs.takeEvents().forEach(withRun((player, { value }) => player.zoom(value))),
    unzoom: () => encobs.takeEvents().forEach(withRun((player) => player.look(null))),
    pick: () =>
      encobs.takeEvents().forEach(
        withRun((player, { value: { points: [point] } }) => {
          encobs.set("replay-signal", { value: point.customdata });
          player.jump(Math.round(point.x / player.run.Ts));
          encobs.element("replay-figure").scrollIntoView({ block: "center" });
        }),
      ),
  };
})();
