// What the replay shows at the cursor: the banner, the sensor lights, and each party's holdings.
(() => {
  const { encobs } = window;
  const { el, icon, short } = encobs;
  const [UNIQUE, AMBIGUOUS, UNEXPLAINED, WRAPPED, LIKELY] = [1, 2, 3, 4, 5]; // protocol.observer.Naming
  const MOST_ROWS = 6;

  const follow = (view) => {
    encobs.player.views.add(view);
    return () => encobs.player.views.delete(view);
  };
  const listed = (numbers, word) => {
    const shown = numbers.length > 6 ? [...numbers.slice(0, 5), `${numbers.length - 5} more`] : numbers;
    return shown.length > 1 ? `${shown.slice(0, -1).join(", ")} ${word} ${shown.at(-1)}` : `${shown[0]}`;
  };

  const naming = (run, frame) => {
    const numbers = frame?.suspects.map((index) => index + 1);
    const named = numbers?.length && `${numbers.length > 1 ? "sensors" : "sensor"} ${listed(numbers, "and")}`;
    if (frame?.naming === UNIQUE) return `The attack is on ${named}. Found without the key.`;
    if (frame?.naming === LIKELY) return `Probably ${named}, though several others together could mimic that.`;
    if (frame?.naming === AMBIGUOUS) return `Ambiguous: the culprit is among sensors ${listed(numbers, "and")}.`;
    if (frame?.naming === UNEXPLAINED) return `No set of up to k = ${run.k} sensors explains the residue.`;
    if (frame?.naming === WRAPPED) return "The residue has wrapped mod q, so no sensor can be named.";
    return "The residue is above its threshold.";
  };

  const verdict = (run, step, frame) => {
    if (!run) return ["waiting", "info", "Waiting", "The encrypted run has not reached the cursor yet."];
    const alarms = Number(run.alarms[step]);
    if (alarms & 1) return ["alarm", "bell", "Alarm", naming(run, frame)];
    if (alarms) return ["alarm keyholder", "key", "Key holder's alarm", "The network side sees nothing, but the decrypted state fails its test."];
    if (step < run.warmUp) {
      const reason = frame && frame.residue == null ? "nothing is disclosed" : "the threshold is raised";
      return ["warming", "clock", "Warming up", `For the first ${run.warmUp} steps, ${reason}.`];
    }
    return ["normal", "pass", "Normal", run.k ? "The residue is under its threshold." : "With k = 0, no attack can be detected."];
  };

  encobs.widgets.banner = (box) => {
    const [symbol, word, detail] = [icon("info"), el("strong", { role: "status" }, "Waiting"), el("p")];
    const [lights, clock] = [el("ul", { class: "lights", "aria-label": "Sensors" }), el("div", { class: "clock" })];
    box.replaceChildren(symbol, el("div", { class: "banner-text" }, word, detail), lights, clock);
    return follow((run, step, frame) => {
      const [kind, name, headline, reason] = verdict(run, step, frame);
      box.dataset.state = kind;
      symbol.className = `icon icon-${name}`;
      if (word.textContent !== headline) word.textContent = headline;
      detail.textContent = reason;
      if (!run) return lights.querySelectorAll(".suspect").forEach((light) => light.classList.remove("suspect"));
      clock.replaceChildren(el("b", {}, `${(step * run.Ts).toFixed(encobs.clamp(Math.ceil(-Math.log10(run.Ts)), 0, 9))} s`), el("span", {}, `step ${step} of ${run.steps}`));
      lights.classList.toggle("many", run.sensors.length > 10);
      lights.replaceChildren(
        ...run.sensors.map((sensor, index) => {
          const mark = frame?.suspects.includes(index) && (frame.naming === UNIQUE ? "!" : "?");
          const about = `Sensor ${index + 1}, ${sensor}${mark ? ": suspect" : ""}`;
          return el("li", { class: mark && "suspect", title: about, "aria-label": about }, `${index + 1}`, mark && el("small", {}, mark));
        }),
      );
    });
  };

  const party = (name, symbol, caption, rows, footer, kind = "") =>
    el(
      "div",
      { class: `party ${kind}` },
      el("div", { class: "party-head" }, icon(symbol), el("h3", {}, name)),
      el("p", { class: "hint" }, caption),
      el("dl", { class: "pairs numbers" }, rows.map(([label, value]) => el("div", {}, el("dt", {}, label), el("dd", { title: value }, value)))),
      el("p", { class: "holds" }, footer),
    );

  encobs.widgets.parties = (box) =>
    follow((run, step, frame) => {
      box.classList.toggle("behind", !frame);
      if (!frame) return;
      const [plant, network, holder] = frame.seconds.map((seconds) => `${(1000 * seconds).toFixed(2)} ms`);
      const sensors = [...new Set([...run.attacked, ...run.sensors.keys()])].slice(0, MOST_ROWS).sort((a, b) => a - b);
      const among = (shown, all) => (all.length > shown.length ? ` (${shown.length} of ${all.length})` : "");
      const states = run.states.slice(0, MOST_ROWS);
      const readings = sensors.map((i) => [`${i + 1}  ${run.sensors[i]}`, short(frame.reading[i], 5)]);
      const packet = [
        ["seed of A", `${frame.seed}…`],
        ...frame.entries.map((entry, i) => [run.entryNames[i], entry]),
        ["disclosed residue", frame.residue == null ? "withheld" : short(frame.residue)],
        ["threshold", short(frame.threshold)],
      ];
      box.replaceChildren(
        party("Plant side", "plant", `The readings${among(sensors, run.sensors)}`, readings, `${plant} to encrypt; sends ${run.bytesIn}`),
        party("Network side", "server", "Entries of this step's packet, and no key", packet, `${network} to evaluate; sends ${run.bytesOut}`, "untrusted"),
        party("Key holder", "key", `The decrypted estimate${among(states, run.states)}`, states.map((state, i) => [state, short(frame.estimate[i], 5)]), `${holder} to decrypt and test`),
      );
    });
})();
