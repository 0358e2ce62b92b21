// The browser's half of `encobs/web/shared/editing/editor.py`. It lines edits up in the order that the user made
// them, sends one at a time through Dash, and keeps the scenario and its undo history.
(() => {
  const { encobs } = window;
  const UNDO_DEPTH = 50;
  const STORED_UNDO_DEPTH = 5;
  const SEPARATOR = "\u001e"; // never part of JSON text
  const SETTLE_MS = 350;
  const FIRST_SECONDS = 8; // that an edit may take
  const LONGEST_SECONDS = 60;

  // Empty text stands for the opening example.
  let text = encobs.recall("localStorage", "scenario") ?? "";
  let waiting = encobs.recallJson("sessionStorage", "drafts", { drafts: {}, errors: {} });
  let selected = 0;
  const past = encobs.recall("sessionStorage", "history")?.split(SEPARATOR).slice(1) ?? [];
  const future = [];
  const queue = [];
  let sent = null;
  let number = 0;
  const published = { "selected-attack": 0 };
  let settling;

  const publish = (id, data) => published[id] !== data && encobs.store(id, (published[id] = data));

  const adopt = (next, isTyped) => {
    if (next !== text && !encobs.remember("localStorage", "scenario", next)) {
      encobs.toast("This browser will not store the scenario. Save it before you leave.", "warn");
    }
    text = next;
    encobs.remember("sessionStorage", "history", ["", ...past.slice(-STORED_UNDO_DEPTH)].join(SEPARATOR));
    publish("selected-attack", selected);
    publish("scenario", text);
    document.dispatchEvent(new Event("encobs:scenario"));
    clearTimeout(settling);
    if (isTyped) settling = setTimeout(() => publish("settled", text), SETTLE_MS);
    else publish("settled", text);
    encobs.setIfNew("undo", { "aria-disabled": String(!past.length && !Object.keys(waiting.drafts).length) });
    encobs.setIfNew("redo", { "aria-disabled": String(!future.length) });
  };

  const transmit = (seconds = FIRST_SECONDS) => {
    const { handler, values = [], trigger = null, base } = sent;
    const desk = { text: base.text, ...base.waiting, selected, trigger, tour: encobs.recall("sessionStorage", "stop") | 0 };
    encobs.store("edit-request", { number: (sent.number = ++number), handler, values, desk });
    watch(sent, number, seconds);
  };

  const next = () => {
    document.documentElement.toggleAttribute("data-editing", Boolean(sent || queue.length));
    if (sent || !queue.length) return;
    sent = queue.shift();
    sent.first?.();
    // Each keystroke of an entry starts from before its first. So a half-typed value never
    // outlives the entry, and one undo takes all of it back.
    sent.entry ??= {};
    sent.base = sent.entry.base ??= { text, waiting };
    transmit();
  };

  const enqueue = (edit) => {
    const last = queue.at(-1);
    if (edit.entry && last?.entry === edit.entry) last.values = edit.values;
    else queue.push(edit);
    next();
  };
  const act = (edit) => {
    encobs.boxes.finishEntry();
    enqueue(edit);
  };
  /** A change that the browser makes by itself, in its turn. */
  const locally = (first) => act({ handler: "editor.refresh", first });

  const record = ({ entry, base }, changed) => {
    if (changed && !entry.recorded) {
      past.push(base.text);
      past.splice(0, past.length - UNDO_DEPTH);
      future.length = 0;
    } else if (!changed && entry.recorded) past.pop();
    entry.recorded = changed;
  };

  const announce = async ({ toast, link, keep, forget, scenario }, handler) => {
    let { text: words, status } = toast;
    if ((keep || forget) && !encobs.library.change(keep, forget)) {
      [words, status] = [`${words} This browser has no room to keep “${keep.name}” in your list.${scenario ? " Undo goes back to it." : ""}`, "warn"];
    } else if (keep) words = words.replace(/\n|$/, (end) => ` ${scenario ? "The earlier " : ""}“${keep.name}” is kept on the overview.${end}`);
    if (!link) return (words || handler !== "editor.refresh") && encobs.toast(words.trim(), status);
    const address = `${location.origin}${location.pathname}#s=${link}`;
    const copied = await navigator.clipboard?.writeText(address).then(() => true, () => false);
    encobs.toast(`${copied ? "The link is copied." : "Copy this link."} It holds the whole scenario, readable by anyone who has it.`, "info", address);
  };

  const replied = (reply) => {
    if (!reply || reply.number !== sent?.number) return;
    const edit = sent;
    sent = null;
    encobs.setIfNew("offline", { hidden: true });
    record(edit, reply.scenario !== null);
    selected = reply.selected;
    waiting = { drafts: reply.form.drafts, errors: reply.form.refused };
    encobs.remember("sessionStorage", "drafts", JSON.stringify(waiting));
    announce(reply, edit.handler);
    published.scenario = reply.scenario ?? published.scenario; // by the same callback
    adopt(reply.scenario ?? edit.base.text, edit.handler === "editor.enter");
    for (const [id, data] of Object.entries(reply.stores)) encobs.store(id, data);
    if (reply.stores.tour) encobs.remember("sessionStorage", "stop", reply.stores.tour.at); // for the next press, which may be in line
    if (reply.goto && reply.goto !== location.pathname) encobs.set("address", { href: reply.goto });
    encobs.boxes.show(reply.form);
    document.dispatchEvent(new CustomEvent("encobs:edited", { detail: { ...edit, changed: reply.scenario !== null } }));
    next();
  };

  /**
   * Dash says nothing of a request that failed. So an edit is sent again when the server is seen to
   * come back, or when it has taken too long. That is safe, as it starts from the same scenario.
   */
  const watch = async (edit, asked, seconds) => {
    const isUnanswered = () => sent === edit && edit.number === asked;
    let wasDown = false;
    for (let waited = 0; wasDown || waited < seconds; waited++) {
      await new Promise((resolve) => setTimeout(resolve, 1000));
      const isUp = isUnanswered() && (await fetch("/health").then(({ ok }) => ok, () => false));
      if (!isUnanswered()) return;
      encobs.setIfNew("offline", { hidden: isUp });
      if (wasDown && isUp) break;
      wasDown = !isUp;
      if (encobs.errands.isEditing()) waited = 0; // a worker is at it, and it can be cancelled
    }
    delete published.scenario; // whatever was drawn from it may have failed too
    delete published.settled;
    if (!wasDown && seconds >= LONGEST_SECONDS) {
      encobs.toast("The server did not answer that change. Your scenario is as it was.", "fail");
      sent = { handler: "editor.refresh", entry: {}, base: { text, waiting } };
    }
    transmit(wasDown ? seconds : 3 * seconds);
  };

  const dropDrafts = (paths) => {
    waiting = { ...waiting, drafts: Object.fromEntries(Object.entries(waiting.drafts).filter(([path]) => !paths.includes(path))) };
  };

  /** A refused entry that is in view goes first, as it is the last thing that was typed. */
  const travel = (from, to) =>
    locally(() => {
      const inView = Object.keys(waiting.drafts).filter((path) => from !== future && encobs.element({ field: path }));
      if (inView.length) dropDrafts(inView);
      else if (from.length) {
        to.push(text);
        encobs.toast("");
        adopt(from.pop());
      }
    });

  const openLink = () => {
    if (!location.hash.startsWith("#s=")) return false;
    const token = location.hash.slice(3);
    history.replaceState(null, "", location.pathname);
    act({ handler: "editor.open_link", values: [token] });
    return true;
  };

  encobs.edits = {
    enqueue,
    text: () => text,
    discard: (path) => locally(() => dropDrafts([path])),
    pasteBlock: (...values) => act({ handler: "matrices.paste_block", values }),
    isIdle: () => !sent && !queue.length,
    isPending: (path) => [sent, ...queue].some((edit) => edit?.entry?.path === path),

    /** From the clientside callback that `@edit` makes. */
    called(handler) {
      const { states_list: states = [], inputs_list: inputs } = window.dash_clientside.callback_context;
      const read = (state) => (Array.isArray(state) ? state.map(read) : (state.value ?? null));
      if (!inputs.flat().some(({ value }) => value)) return;
      for (const { id, value } of encobs.takeEvents()) act({ handler, trigger: id, values: [value, ...states.map(read)] });
    },

    start() {
      encobs.library.show();
      if (!openLink()) locally(() => adopt(text));
      window.addEventListener("hashchange", openLink);
      window.addEventListener("storage", ({ key, newValue }) => {
        if (key === "encobs.library") encobs.library.show();
        if (key !== "encobs.scenario") return;
        locally(() => {
          past.length = future.length = 0; // or an undo here would take back the other tab's work
          text = newValue ?? "";
          adopt(text);
        });
      });
    },
  };

  Object.assign((window.dash_clientside.edits ??= {}), {
    replied,
    travel() {
      for (const { id, value } of encobs.takeEvents()) {
        for (let press = 0; press < value; press++) travel(...(id === "undo" ? [past, future] : [future, past]));
      }
    },
  });

  // Through the buttons, so that a key takes its place in line behind the click before it.
  document.addEventListener("keydown", (event) => {
    const key = event.key?.toLowerCase();
    if (!(event.ctrlKey || event.metaKey) || !["z", "y"].includes(key)) return;
    if (event.target.matches("textarea, input[type=text]") && !encobs.boxes.pathOf(event.target)) return;
    event.preventDefault();
    encobs.element(key === "y" || event.shiftKey ? "redo" : "undo").click();
  });
})();
