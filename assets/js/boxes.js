// Keeps the scenario's boxes and the scenario in step. A box is never drawn anew, so nothing typed
// is lost; it is given another text only when no edit of its own is on the way.
(() => {
  const { encobs } = window;
  let form = null;
  let paths = []; // of the boxes on the page
  const seen = new Map(); // each box's text, as it was last read or written here
  let entry = null; // what is being typed into one box

  const take = (path, value) => {
    seen.set(path, value);
    if (entry?.path !== path) entry = { path };
    encobs.edits.enqueue({ handler: "editor.enter", values: [path, value], entry });
    if (!document.activeElement?.matches("textarea, input[type=text]")) entry = null;
  };

  /** Whoever is about to type over all of a box, even an empty one, types over its new text too. */
  const keepSelection = (path) => {
    const box = encobs.element({ field: path }); // an empty one may get the focus before its text
    if (box?.selectionStart !== 0 || box.selectionEnd !== box.value.length) return;
    const before = box.value;
    const observer = new MutationObserver(() => {
      if (box.value === before) return;
      observer.disconnect();
      if (box === document.activeElement && box.value === seen.get(path)) box.select();
    });
    // React mirrors a box's text in its markup, before the next key can arrive.
    observer.observe(box, { attributes: true, childList: true, characterData: true, subtree: true });
    box.addEventListener("beforeinput", () => observer.disconnect(), { once: true });
  };

  /** A box starts with no value at all, which tells a new one from one that the user cleared. */
  const reconcile = () => {
    for (const path of paths) {
      // Its message is drawn with it, and is there even while a dropdown's code is loading.
      if (!encobs.element({ error: path })) continue;
      const { value = null } = window.dash_component_api.getLayout({ field: path }).props;
      const isTyped = value !== null && value !== seen.get(path);
      if (isTyped) take(path, value);
      else if (form) {
        const wanted = encobs.edits.isPending(path) ? seen.get(path) : (form.boxes[path] ?? "");
        // A dropdown clears a value that is none of its options, so it is given no empty text.
        if (wanted === (value ?? "")) seen.set(path, value);
        else {
          seen.set(path, wanted);
          keepSelection(path);
          encobs.set({ field: path }, { value: wanted });
        }
      }
    }
  };

  const finishEntry = () => {
    reconcile();
    entry = null;
  };

  encobs.boxes = {
    finishEntry,
    pathOf: (element) => paths.find((path) => element.id === encobs.htmlId({ field: path })),
    show(next) {
      const { conditions, notes, errors, drafts } = (form = next);
      encobs.setIfNew("form", { data: { conditions, notes, errors, drafts } });
      reconcile();
    },
  };

  Object.assign((window.dash_clientside.edits ??= {}), {
    typed() {
      paths = window.dash_clientside.callback_context.inputs_list[0].map(({ id }) => id.field);
      reconcile();
      return window.dash_clientside.no_update;
    },

    /** Which parts are hidden, the words beside the boxes, and the messages. */
    showForm(shown, ...before) {
      const { no_update: same, callback_context: context } = window.dash_clientside;
      const wanted = [
        ({ when }) => !shown?.conditions.includes(when),
        ({ note }) => shown?.notes[note] ?? "",
        ({ error }) => shown?.errors[error] ?? "",
      ];
      return context.outputs_list.map((outputs, kind) =>
        outputs.map(({ id }, index) => (wanted[kind](id) === (before[kind][index] ?? "") ? same : wanted[kind](id))),
      );
    },
  });

  /** The nearest button that submits, within the box's own card. A card's tools are no form's. */
  const ownAction = (box) => {
    for (let part = box.parentElement; part?.closest(".card"); part = part.parentElement) {
      const buttons = [...part.querySelectorAll("button:is(.primary, .submits)")];
      const own = buttons.find((button) => button.checkVisibility() && !button.closest(".card-head, .transport"));
      if (own) return own;
    }
  };

  // Dash would call `typed` a few frames later.
  document.addEventListener("input", () => queueMicrotask(reconcile));
  document.addEventListener("focusout", ({ target }) => target.matches?.("input, textarea") && finishEntry());
  document.addEventListener("keydown", ({ key, target }) => {
    if (key !== "Enter" || !target.matches("input[type=text]")) return;
    if (encobs.boxes.pathOf(target)) finishEntry();
    else if (!target.closest(".matrix, .dash-dropdown-content")) ownAction(target)?.click();
  });

  const discard = (button) => button?.checkVisibility() && encobs.edits.discard(button.dataset.discard);
  document.addEventListener("click", ({ target }) => discard(target.closest("[data-discard]")));
  document.addEventListener("keydown", ({ key, target }) => key === "Escape" && discard(target.closest(".field")?.querySelector("[data-discard]")));

  // More than one number pasted into a grid lands at that cell.
  const pasteMatrix = (event) => {
    const cell = event.target.closest?.(".ag-cell");
    const pasted = event.clipboardData.getData("text");
    if (!cell || !/[\s;[]|,.*,/.test(pasted.trim())) return;
    event.preventDefault();
    const place = [cell.closest(".matrix").dataset.path, Number(cell.closest("[row-id]").getAttribute("row-id")), Number(cell.getAttribute("col-id")) || 0];
    event.target.blur(); // or the cell's editor would stay open, with its old text
    encobs.edits.pasteBlock(...place, pasted);
  };
  document.addEventListener("paste", pasteMatrix, true);

  // Cutting a long number short would hide its exponent. The whole of it shows on editing.
  window.dashAgGridFunctions = {
    abridged(text) {
      const value = Number(text);
      if (!text || text.length <= 8 || !Number.isFinite(value)) return text;
      return Math.abs(value) >= 0.01 && Math.abs(value) < 1e5 ? value.toPrecision(4) : value.toExponential(1);
    },
  };
})();
