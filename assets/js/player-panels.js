// What the replay says at the cursor: the banner, the sensor lights, the picture, and each party's holdings.
(() => {
  const { encobs } = window;
  const { short } = encobs;
  const [UNIQUE, AMBIGUOUS, UNEXPLAINED, WRAPPED, LIKELY] = [1, 2, 3, 4, 5]; // protocol.observer.Naming
  const [WITHOUT_SUSPECTS, WITHIN_SUBSETS, MODEL] = [1, 2, 3]; // simulation.safe.Basis
  const [TOO_FEW_FOR_K, NO_BOUND] = [1, 2]; // design.coverage.Coverage
  const MOST_LIGHTS = 10;
  const LOST = 10; // times a limit
  const FARTHEST = 1.5; // scales, in the picture

  const listed = (words) => {
    const shown = words.length > 6 ? [...words.slice(0, 5), `${words.length - 5} more`] : words;
    if (shown.some((word) => String(word).includes(", "))) return shown.join("; ");
    return shown.length > 1 ? `${shown.slice(0, -1).join(", ")} and ${shown.at(-1)}` : `${shown[0]}`;
  };

  const eventAt = (run, step) => run?.events?.find(({ first, last, words }) => words && first <= step && step <= last);

  const naming = (run, step, frame) => {
    const event = eventAt(run, step);
    if (event) return event.words;
    const { suspects = [] } = frame ?? {};
    if (frame?.ranking.length) {
      const [best, ...rest] = frame.ranking;
      return rest.length ? `Best explained by ${best}, then ${listed(rest)}; none of them is certain.` : `Best explained by ${best}, though that is not certain.`;
    }
    const numbers = listed(suspects.map((index) => index + 1));
    const named = suspects.length === 1 ? `sensor ${numbers}, ${run.sensors[suspects[0]]}` : `sensors ${numbers}`;
    return (
      {
        [UNIQUE]: `${run.isPlayed ? "The attack is" : "A fault or an attack"} on ${named}. ${frame?.isNamedKeyless ? "Found without the key." : "The key holder named it."}`,
        [LIKELY]: run.sensors.length > 1 ? `Probably ${named}, though others could mimic that.` : "The reading does not follow the model.",
        [AMBIGUOUS]: `The culprit is not yet clear. Suspected: ${named}.`,
        [UNEXPLAINED]: `No set of up to k = ${run.k} sensors explains the residue.`,
        [WRAPPED]: "The residue has wrapped mod q, so no sensor can be named.",
      }[frame?.naming] ?? "The residue is above its threshold."
    );
  };

  const calm = ({ unseen, sensors }) => {
    if (unseen.length === sensors.length) return "The key holder finds no fault. The server is shown nothing.";
    return `The residue is under its threshold.${unseen.length ? ` Only the key holder watches ${listed(unseen)}.` : ""}`;
  };

  const verdict = (run, step, frame) => {
    if (!run) return ["waiting", "info", "Waiting", "The encrypted run has not reached the cursor yet."];
    if (!run.isPlayed && !run.events) return ["warming", "clock", "Checking", `So far ${run.alarms.length} of ${run.steps} steps. The events follow at the end.`];
    const alarms = Number(run.alarms[step]);
    if (frame?.unsettled) {
      const detail = alarms ? "It may come from the gap, so no sensor is blamed." : "Nothing is promised until the observer has settled.";
      return alarms ? ["outside", "bell", "Alarm near a gap", detail] : ["warming", "clock", "Near a gap", detail];
    }
    const spans = run.attackSpans;
    const lastQuiet = alarms && run.alarms.lastIndexOf("000000", step); // a flicker is no new alarm
    const isOver = spans.some(([, stop]) => lastQuiet < stop && stop < step) && !spans.some(([start, stop]) => start <= step && step <= stop);
    if (alarms & 1 && isOver) return ["alarm", "bell", "Alarm", `${naming(run, step, frame).replace("The attack is on", "It points to")} The lie has ended${frame?.ranking.length ? "" : ", but the observer remembers it"}.`];
    if (alarms & 1) return ["alarm", "bell", run.showsLess ? `Alarm at ${alarms & 2 ? "both parties" : "the server"}` : "Alarm", naming(run, step, frame)];
    if (alarms && run.showsLess) return ["alarm", "key", "Key holder's alarm", naming(run, step, frame).replace(" The key holder named it.", "")];
    if (alarms) return ["alarm keyholder", "key", "Key holder's alarm", "The decrypted state fails its test. The server's residue is still under its threshold."];
    if (frame?.coverage === NO_BOUND && frame.away.length) return ["outside", "warn", "No bound", "No alarm sounds, but too few sensors are left to bound the error."];
    if (frame && run.drawn.some(([i, limit, isLimited]) => isLimited && Math.abs(frame.truth[i]) > LOST * limit)) return ["outside", "warn", "Out of control", "No alarm sounds, as the readings agree with the model. No real plant is linear this far out."];
    if (frame?.outside.length) return ["outside", "warn", "Past a limit", "No alarm sounds: the readings agree with the model."];
    if (step < run.warmUp) {
      const reason = frame?.[run.showsLess ? "keyholder_residue" : "residue"] === null ? "the detector waits" : "the threshold is raised";
      return ["warming", "clock", "Warming up", `For the first ${run.warmUp} steps, ${reason}.`];
    }
    if (frame?.coverage === NO_BOUND) return ["warming", "clock", "Settling", "No alarm sounds, but the readings do not yet bound the error."];
    if (frame?.missing.length === run.sensors.length) return ["warming", "clock", "No readings", "The estimate goes by the model, and its bound widens."];
    return ["normal", "pass", "Normal", run.canAlarm ? calm(run) : "With k = 0, no alarm can sound."];
  };

  /** From the keyless alarm alone. */
  const serverVerdict = (run, step, frame) => {
    if (run.unseen.length === run.sensors.length) return ["warming", "lock", "Sealed", "The server is shown nothing, and raises no alarm."];
    const names = (frame?.keylessSuspects ?? []).map((index) => run.sensors[index]);
    if (Number(run.alarms[step]) & 1) return ["alarm", "bell", "Alarm", `The residue is above its threshold.${names.length ? ` The server suspects ${listed(names)}.` : ""}`];
    if (step < run.warmUp || frame?.unsettled) return ["warming", "clock", "Warming up", "The server promises nothing yet."];
    return ["normal", "pass", "Normal", run.canAlarm ? "The server finds the residue under its threshold." : "With k = 0, no alarm can sound."];
  };

  const absence = (run, frame) => {
    if (!frame?.away.length) return "";
    const names = listed(frame.away.map((index) => run.sensors[index]));
    return ` Offline: ${names}.${frame.coverage === TOO_FEW_FOR_K ? ` Too few are left for k = ${run.k}.` : ""}`;
  };

  /** What the controller does about it, and how the plant fares. */
  const plant = (run, step, frame) => {
    if (!frame) return "";
    const outside = frame.outside.map((index) => run.states[index]);
    const fate = outside.length ? `Past ${outside.length > 1 ? "their limits" : "its limit"}: ${listed(outside)}.` : "";
    const left = `sensor${frame.leftOut.length > 1 ? "s" : ""} ${listed(frame.leftOut.map((index) => index + 1))}`;
    const defence = {
      [WITHOUT_SUSPECTS]: `The controller leaves out ${left}.`,
      [WITHIN_SUBSETS]: "With no culprit named, the controller lets the model choose between the sensors.",
      [MODEL]: "With no sensor to trust, the controller steers by the model alone.",
    }[frame.basis];
    const action = { estimate: Number(run.alarms[step]) && "The defence is off, so the controller still believes the lie.", safe: defence }[run.feedback];
    return [action, fate].filter(Boolean).join(" ");
  };

  const picture = (run, frame) => {
    const style = {};
    for (const [i, scale, isLimited, point] of run.drawn) {
      const truth = frame.truth[i];
      const share = (value) => encobs.clamp(value / scale, -FARTHEST, FARTHEST).toFixed(3);
      const isPast = isLimited && Math.abs(truth) > scale;
      const digits = encobs.clamp(2 - Math.floor(Math.log10(scale)), 0, 20);
      const text = truth === null ? "missing" : Math.abs(truth) < 1000 * scale && digits < 7 ? (truth + point).toFixed(digits).replace(/^-(?=[0.]*$)/, "").replace("-", "−") : short(truth + point);
      Object.assign(style, { [`--x${i}`]: share(truth), [`--e${i}`]: share(frame.belief[i]), [`--o${i}`]: String(Number(isPast)), [`--t${i}`]: `"${isPast ? "⚠ " : ""}${text}"` });
    }
    return { "drawing-state": { style } };
  };

  const light = (name, index, frame, byName) => {
    const mark = frame?.suspects.includes(index) ? (frame.naming === UNIQUE ? "!" : "?") : frame?.leftOut.includes(index) && !frame.unsettled ? "?" : "";
    const state = mark ? "suspect" : frame?.missing.includes(index) ? "missing" : "";
    const about = `Sensor ${index + 1}, ${name}${state && `: ${state}`}`;
    const props = { children: `${mark && byName ? name : index + 1}${mark}`, className: state, title: about, "aria-label": about };
    return { namespace: "dash_html_components", type: "Li", props };
  };

  /** Of many sensors, only those that stand out have a light of their own. */
  const lights = (run, frame) => {
    const all = run?.sensors.map((name, i) => light(name, i, frame, run.log)) ?? [];
    if (all.length <= MOST_LIGHTS) return all;
    const odd = ["suspect", "missing"].flatMap((state) => all.filter(({ props }) => props.className === state));
    const shown = odd.slice(0, MOST_LIGHTS / 2);
    const rest = `${all.length - shown.length} ${shown.length ? "others" : "sensors"}`;
    return [...shown, { ...all[0], props: { children: rest, className: "rest" } }];
  };

  const banner = (run, step, whole) => {
    const frame = run?.isServer && whole ? { ...whole, suspects: whole.keylessSuspects, leftOut: [], unfamiliar: false, naming: whole.isNamedKeyless && whole.naming } : whole;
    const [kind, symbol, word, detail] = (run?.isServer ? serverVerdict : verdict)(run, step, frame);
    const event = !run?.isServer && eventAt(run, step);
    const props = {
      banner: { className: `banner is-${kind}` },
      "banner-icon": { className: `icon icon-${symbol}` },
      "banner-word": { children: word },
      "banner-detail": { children: detail + absence(run, frame) + (frame?.unfamiliar ? " The plant is outside the range that was learnt." : "") },
      "banner-plant": { children: run && !run.isServer ? plant(run, step, frame) : "" },
      lights: { children: lights(run, event && frame?.suspects.length ? { ...frame, suspects: event.suspects, leftOut: [] } : frame) },
    };
    if (!run) return props;
    const time = (step * run.Ts).toFixed(encobs.clamp(Math.ceil(-Math.log10(run.Ts)), 0, 9));
    const [, date, read] = frame?.clock?.match(/^(\d+ \D+ \d+ )?(.*)$/) ?? [];
    const clock = read ? `${read}\n${date ? `${date}· ` : ""}step ${step}` : `${time} s\nstep ${step} of ${run.steps}`;
    return run.log && !frame ? props : { ...props, clock: { children: clock } };
  };

  /** The props of each component, by its id. */
  encobs.panels = (run, step, frame) => ({ ...banner(run, step, frame), ...(frame ? { ...encobs.parties(run, step, frame), ...picture(run, frame) } : {}) });
})();
