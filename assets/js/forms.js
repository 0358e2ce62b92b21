// Clientside callbacks that fill boxes. Done on the server, they could overwrite quick typing.
(() => {
  const clientside = window.dash_clientside;
  let stretch = null;

  clientside.forms = {
    /** From a drag across a plot whose x axis counts steps. */
    markStretch(selection) {
      if (!selection?.range) throw clientside.PreventUpdate;
      return selection.range.x.map((step) => String(Math.max(0, Math.round(step))));
    },
    showStretch(marked) {
      const isDrawn = Boolean(window.encobs.element("clean-stop")?.value);
      if (!marked || (isDrawn && String(marked) === stretch)) throw clientside.PreventUpdate;
      stretch = String(marked);
      return marked.map(String);
    },
    pressSwitch() {
      const buttons = clientside.callback_context.inputs_list[0];
      for (const { id: pressed } of window.encobs.takeEvents()) {
        window.encobs.set(pressed.switch, { value: pressed.option });
        for (const { id } of buttons.filter(({ id }) => id.switch === pressed.switch)) {
          window.encobs.set(id, { "aria-pressed": String(id.option === pressed.option) });
        }
      }
    },
    /** A request would be dropped if the checks were redrawn meanwhile. */
    unfold(_, unfolded) {
      const check = window.encobs.takeEvents()[0]?.id.check;
      if (check) window.encobs.set("open-check", { data: check === unfolded ? null : check });
    },
    useSample(_, sample) {
      if (window.encobs.takeEvents().length) window.encobs.set("new-model", { value: sample });
    },
    /** Whichever came last counts, the text or the files. */
    forgetFiles(text) {
      if (text) window.encobs.set("new-files", { filename: null, contents: null });
    },
    suggestRange: (name, suggestions) => suggestions[name] ?? ["", "", "", "even"],
  };
})();
