// Follows a job on the server, shows its progress, and lets go of it when the page moves on.
(() => {
  const { encobs } = window;
  const { el, scenario } = encobs;
  const FIRST_POLL_MS = 30;
  const POLL_MS = 250;
  const PUBLISH_MS = 600;
  const RECOMPUTES = 3;
  const followers = new Set();

  const isActive = ({ state }) => state === "queued" || state === "running";
  const leave = (token) => fetch(`/api/jobs/${token}/leave`, { method: "POST", keepalive: true }).catch(() => {});
  const isDrawing = () => document.querySelector("main [data-dash-is-loading]") !== null;

  class Follower {
    constructor(box, props) {
      Object.assign(this, { box, props, turn: 0, status: null });
    }

    get text() {
      return this.props.scenario ?? scenario.text;
    }

    /** Whatever is still on its way for an earlier turn is ignored. */
    stop() {
      this.turn++;
      if (this.status && isActive(this.status)) leave(this.status.token);
      this.status = null;
    }

    publish(status) {
      encobs.setStore(this.props.store, status);
      this.box.dispatchEvent(new CustomEvent("encobs:job", { bubbles: true, detail: { store: this.props.store, status } }));
    }

    async start(recomputes = 0) {
      this.stop();
      const turn = this.turn;
      this.publish(null);
      this.draw({ state: "queued" });
      await encobs.sleep(this.props.delay || 0);
      if (turn !== this.turn || !scenario.ready) return;
      let status = await encobs.request("jobs", { kind: this.props.job, scenario: this.text, options: this.props.options });
      let [pause, published, silences] = [FIRST_POLL_MS, { parts: 0, at: 0 }, 0];
      while (turn === this.turn) {
        if (status.problem?.unreachable && this.status && silences++ < 8) status = this.status;
        if (status.problem) return this.halt(encobs.describe(status.problem));
        if (status.state === "failed") return this.halt(status.message);
        this.recomputes = recomputes;
        if (status.state === "lost" || status.state === "stopped") return this.recompute();
        this.draw((this.status = status));
        if (status.state === "done") return this.publish(status);
        const isDue = !published.parts || (performance.now() - published.at > PUBLISH_MS && !isDrawing());
        if (status.parts > published.parts && isDue) {
          published = { parts: status.parts, at: performance.now() };
          this.publish(status);
        }
        await encobs.sleep(pause);
        pause = Math.min(POLL_MS, pause * 1.3);
        if (turn !== this.turn) return;
        status = await encobs.request(`jobs/${status.token}`);
      }
      if (status.token && status.token !== this.status?.token) leave(status.token);
    }

    recompute() {
      if (this.recomputes < RECOMPUTES) return this.start(this.recomputes + 1);
      this.halt("The server keeps losing this result. Its cache may be too small for it.");
    }

    halt(message) {
      this.stop();
      this.box.dataset.state = "halted";
      const again = el("button", { class: "button", onclick: () => this.start() }, "Run again");
      const text = el("div", { class: "callout-text" }, el("p", {}, message), again);
      this.box.replaceChildren(el("div", { class: "callout is-warn", role: "alert" }, encobs.icon("warn"), text));
    }

    draw({ state, done = 0, total = 0 }) {
      const wasActive = this.box.dataset.state === "active";
      this.box.dataset.state = state === "done" ? "done" : "active";
      if (state === "done") return this.box.replaceChildren();
      if (!wasActive) {
        const cancel = el("button", { class: "button link", onclick: () => this.halt("Cancelled.") }, "Cancel");
        this.box.replaceChildren(el("progress", { "aria-label": "Progress", max: 1 }), el("span", { class: "hint" }), cancel);
      }
      const [bar, words] = this.box.children;
      if (total) bar.value = done / total;
      else bar.removeAttribute("value");
      words.textContent = total ? `Computing: ${Math.floor((100 * done) / total)}%` : state === "queued" ? "Starting" : "Computing";
    }
  }

  encobs.widgets.job = (box, props) => {
    const follower = new Follower(box, props);
    followers.add(follower);
    setTimeout(() => followers.has(follower) && follower.start());
    return () => {
      follower.stop();
      followers.delete(follower);
    };
  };

  encobs.callbacks.jobLost = (token) => {
    for (const follower of followers) if (token && follower.status?.token === token) follower.recompute();
  };
  document.addEventListener("encobs:scenario", () => {
    for (const follower of followers) if (follower.props.scenario == null) follower.start();
  });
  window.addEventListener("pagehide", () => followers.forEach((follower) => follower.stop()));
  window.addEventListener("pageshow", ({ persisted }) => persisted && followers.forEach((follower) => follower.start()));
})();
