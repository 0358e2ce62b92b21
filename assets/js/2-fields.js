// Boxes that edit the scenario. A refused entry keeps its text and its message, and is tried again
// with the next entry, which may be what it lacked.
(() => {
  const { encobs } = window;
  const TYPING_PAUSE_MS = 20;
  let refused = {};
  let draft = null;
  let timer;

  encobs.showError = (field, message) => {
    const place = field.querySelector(".field-error");
    place.textContent = message || "";
    field.classList.toggle("invalid", Boolean(message));
    for (const control of field.querySelectorAll(":is(input, select, textarea):not(td *)")) {
      control.setAttribute("aria-invalid", Boolean(message));
      control.setAttribute("aria-describedby", place.id);
    }
  };

  encobs.editField = async (path, typed, redraw) => {
    if (draft?.path !== path) draft = { path };
    const mine = draft;
    if (mine.typed === typed) return;
    mine.typed = typed;
    if (redraw || typeof typed !== "string") draft = null;
    let fields;
    const prepare = () => {
      if (mine.typed !== typed) return null; // a later keystroke has replaced this one
      mine.others ??= { ...refused };
      delete mine.others[path];
      fields = { ...mine.others, [path]: typed };
      return { fields };
    };
    const reply = await encobs.scenario.act("edit", null, { redraw, draft: mine, prepare });
    if (!reply) return;
    const errors = reply.problem ? { [path]: encobs.describe(reply.problem) } : reply.errors;
    refused = Object.fromEntries(Object.keys(errors).map((key) => [key, fields[key]]));
    for (const field of document.querySelectorAll(".field[data-path]")) {
      encobs.showError(field, errors[field.dataset.path]);
    }
  };

  const onEntry = ({ type, target, key }) => {
    const field = target.closest?.(".field:is([data-path], [data-store])");
    if (!field || !target.matches("input, select") || target.closest("[data-widget]")) return;
    if (type === "keydown" && key !== "Enter") return;
    const { path, store, redraw } = field.dataset;
    if (store) return type === "change" && encobs.setStore(store, target.value);
    clearTimeout(timer);
    const send = () => encobs.editField(path, target.value, Boolean(redraw));
    if (type !== "input") send();
    else if (!redraw) timer = setTimeout(send, TYPING_PAUSE_MS);
  };
  for (const type of ["input", "change", "keydown"]) document.addEventListener(type, onEntry, true);
  document.addEventListener("focusout", () => (draft = null));

  // A redraw replaces the boxes, so the keyboard's place is found again afterwards.
  document.addEventListener("encobs:redraw", async () => {
    refused = {};
    draft = null;
    const focused = document.activeElement;
    const { action, args } = focused.dataset;
    for (let tries = 0; tries < 20 && focused.isConnected; tries++) await encobs.sleep(50);
    if (document.activeElement !== document.body) return;
    const twins = action ? [...document.querySelectorAll(`[data-action=${action}]`)] : [];
    const twin = document.getElementById(focused.id) || twins.find((b) => b.dataset.args === args);
    twin?.focus({ preventScroll: true });
  });
  document.addEventListener("encobs:page", () => (refused = {}));
})();
