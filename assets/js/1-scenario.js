// The visitor's scenario: JSON text in this browser's storage, changed by one action at a time.
(() => {
  const { encobs } = window;
  const KEY = "encobs.scenario";
  const HISTORY_KEY = "encobs.history";
  const SEPARATOR = "\u001e"; // never part of JSON text
  const UNDO_DEPTH = 50;
  const SETTLE_MS = 350;

  const read = (storage, key) => {
    try {
      return window[storage].getItem(key);
    } catch {
      return null;
    }
  };
  encobs.remember = (storage, key, value) => {
    try {
      window[storage].setItem(key, value);
      return true;
    } catch {
      return false;
    }
  };

  // Empty text stands for the opening example.
  const scenario = (encobs.scenario = { text: read("localStorage", KEY) || "", ready: false });
  const past = read("sessionStorage", HISTORY_KEY)?.split(SEPARATOR).slice(1) ?? [];
  let future = [];
  let revision = 0;
  let settling;
  let queue = Promise.resolve();
  const inTurn = (work) => (queue = queue.then(work, work));

  const show = (text, redraw) => {
    const changed = text !== scenario.text || !scenario.ready;
    Object.assign(scenario, { text, ready: true });
    if (changed) {
      encobs.setStore("scenario", text);
      // The slower pictures wait for a pause in the typing, so that the answer comes first.
      clearTimeout(settling);
      if (redraw) encobs.setStore("settled", text);
      else settling = setTimeout(() => encobs.setStore("settled", text), SETTLE_MS);
    }
    if (redraw) {
      encobs.setStore("revision", ++revision);
      document.dispatchEvent(new Event("encobs:redraw"));
    }
    document.querySelector("[data-command=undo]").disabled = !past.length;
    document.querySelector("[data-command=redo]").disabled = !future.length;
    if (changed) document.dispatchEvent(new Event("encobs:scenario"));
  };

  const adopt = (text, redraw) => {
    encobs.remember("sessionStorage", HISTORY_KEY, ["", ...past.slice(-5)].join(SEPARATOR));
    if (!encobs.remember("localStorage", KEY, text)) {
      encobs.toast("This browser will not store the scenario. Save it before you leave.", "warn");
    }
    show(text, redraw);
  };

  /**
   * Run a server action and adopt its scenario. While one box is being typed in, `draft` makes
   * every keystroke start from the scenario before the first: a half-typed value never outlives
   * the entry, and one undo takes all of it back. `prepare` gives the arguments when the action's
   * turn has come, or nothing to skip it.
   */
  scenario.act = (name, args, { files = [], redraw = true, draft = {}, prepare } = {}) =>
    inTurn(async () => {
      if (prepare && !(args = prepare())) return null;
      const base = (draft.base ??= scenario.text);
      const reply = await encobs.request(`actions/${name}`, { scenario: base, args }, files);
      const refused = Object.keys(reply.errors || {}).length > 0;
      if (reply.scenario) {
        if (reply.changed && !draft.recorded) {
          past.push(base);
          past.splice(0, past.length - UNDO_DEPTH);
          future = [];
          draft.recorded = true;
        } else if (!reply.changed && draft.recorded) {
          past.pop();
          draft.recorded = false;
        }
        adopt(reply.changed ? reply.scenario : base, redraw && !refused);
      }
      for (const [id, data] of Object.entries(reply.stores || {})) encobs.setStore(id, data);
      if (reply.notice) encobs.toast(reply.notice);
      return reply;
    });

  /** The same, for a control that has no place of its own to show a problem. */
  scenario.run = async (name, args, options) => {
    const reply = await scenario.act(name, args, options);
    const refusal = Object.values(reply.errors || {})[0];
    if (reply.problem || refusal) encobs.toast(refusal || encobs.describe(reply.problem), "fail");
    return reply.problem || refusal ? null : reply;
  };
  scenario.settled = () => queue;

  const travel = (from, to) =>
    inTurn(() => {
      if (!from().length) return;
      to().push(scenario.text);
      adopt(from().pop(), true);
    });
  encobs.commands.undo = () => travel(() => past, () => future);
  encobs.commands.redo = () => travel(() => future, () => past);

  const openLink = async () => {
    if (!location.hash.startsWith("#s=")) return;
    const token = location.hash.slice(3);
    history.replaceState(null, "", location.pathname);
    await scenario.run("open_link", { token });
  };
  window.addEventListener("hashchange", openLink);
  window.addEventListener("storage", ({ key, newValue }) => {
    if (key !== KEY || !scenario.ready) return;
    inTurn(() => {
      past.length = future.length = 0; // or an undo here would take back the other tab's work too
      encobs.remember("sessionStorage", HISTORY_KEY, "");
      show(newValue || "", true);
    });
  });

  scenario.start = async () => {
    await openLink();
    if (!scenario.ready) show(scenario.text, true);
  };
})();
