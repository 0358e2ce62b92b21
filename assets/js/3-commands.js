// Buttons, forms, uploads and downloads, and the callbacks that only the browser needs.
(() => {
  const { encobs } = window;
  const { el, scenario, commands, callbacks } = encobs;
  const FILE_BYTES = 25 * 2 ** 20; // limits.FILE_BYTES, to refuse before uploading
  const TOO_LARGE = "the limit is 25 MB a file";
  const chosenFiles = new WeakMap();

  const argsOf = (element) => JSON.parse(element.dataset.args || "{}");
  const go = (path) => document.querySelector(`nav a[href="${path}"]`).click();
  const isTooLarge = (files) => files.reduce((sum, file) => sum + file.size, 0) > FILE_BYTES;

  const whileBusy = async (element, work) => {
    if (element.hasAttribute("aria-busy")) return;
    element.setAttribute("aria-busy", "true");
    try {
      await work();
    } finally {
      element.removeAttribute("aria-busy");
    }
  };

  const pickFiles = (multiple) =>
    new Promise((resolve) => {
      const input = el("input", { type: "file", multiple: multiple && "" });
      input.onchange = input.oncancel = () => resolve([...input.files]);
      input.click();
    });

  encobs.submit = (form, extra = {}) =>
    whileBusy(form, async () => {
      const fields = [...form.querySelectorAll(".field[data-name]")];
      const typed = fields.map((f) => [f.dataset.name, f.querySelector("input, select").value]);
      const args = { ...argsOf(form), ...Object.fromEntries(typed), ...extra };
      const files = chosenFiles.get(form) || [];
      const { problem } = isTooLarge(files)
        ? { problem: { reason: TOO_LARGE } }
        : await scenario.act(form.dataset.form, args, { files });
      const place = fields.find((field) => field.dataset.name === problem?.field);
      for (const field of fields) encobs.showError(field, field === place && encobs.sentence(problem.reason));
      form.querySelector(".form-error").textContent = problem && !place ? encobs.describe(problem) : "";
      if (problem) form.dataset.problem = problem.field || "";
      else delete form.dataset.problem;
    });

  const upload = (zone, files) => {
    if (!files.length) return;
    const form = zone.closest("[data-form]");
    chosenFiles.set(form, files);
    zone.dataset.chosen = files.map((file) => file.name).join(", ");
    encobs.submit(form);
  };

  encobs.saveAs = (url, suffix) => {
    const name = document.getElementById("field-name")?.value || "scenario";
    const stem = name.replace(/[^\p{L}\p{N}]+/gu, "-").replace(/^-|-$/g, "").slice(0, 60);
    el("a", { href: url, download: `${stem.toLowerCase() || "scenario"}${suffix}` }).click();
  };

  const SUFFIXES = { scenario: ".json", csv: ".csv", mat: ".mat", html: ".html", sweep: "-sweep.csv" };
  commands.download = async ({ what, token }) => {
    await scenario.settled();
    const reply = await encobs.request(`download/${what}`, { scenario: scenario.text, token });
    if (reply.lost) callbacks.jobLost(token);
    if (!reply.blob) {
      const reason = "the result had left the cache, and is being recomputed; try again";
      return encobs.toast(encobs.describe(reply.problem || { reason }), "fail");
    }
    const url = URL.createObjectURL(reply.blob);
    encobs.saveAs(url, SUFFIXES[what]);
    setTimeout(() => URL.revokeObjectURL(url), 60000);
  };
  commands.save = () => commands.download({ what: "scenario" });
  const fill = (id, value) => window.dash_clientside.set_props(id, { value: String(value) });
  commands.submit = (args, button) => {
    const form = button.closest("[data-form]");
    for (const [name, value] of Object.entries(args)) fill(`field-${form.dataset.form}-${name}`, value);
    return encobs.submit(form, args);
  };
  commands.set = ({ store, value = null }) => encobs.setStore(store, value);

  commands.choose = (args, chosen) => {
    for (const button of chosen.parentElement.children) button.setAttribute("aria-pressed", button === chosen);
    commands.set(args);
  };

  commands.open = async () => {
    const files = await pickFiles(false);
    if (isTooLarge(files)) encobs.toast(encobs.sentence(TOO_LARGE), "fail");
    else if (files.length) await scenario.run("open_file", {}, { files });
  };

  commands.share = async () => {
    const reply = await scenario.run("share", {});
    if (!reply) return;
    const link = `${location.origin}${location.pathname}#s=${reply.link}`;
    const copied = await navigator.clipboard?.writeText(link).then(() => true, () => false);
    const box = el("input", { readonly: "", value: link, "aria-label": "Share link" });
    const lead = copied ? "The link is copied." : "Copy this link.";
    encobs.toast(`${lead} It holds the whole scenario, readable by anyone who has it.`, "info", box);
    box.select();
  };

  commands.theme = () => {
    const root = document.documentElement;
    root.dataset.theme = root.dataset.theme === "dark" ? "light" : "dark";
    encobs.remember("localStorage", "encobs.theme", root.dataset.theme);
  };

  document.addEventListener("click", async ({ target, detail }) => {
    const button = target.closest("[data-action], [data-command], [data-upload]");
    if (!button) return;
    const { action, command, goto, upload: multiple } = button.dataset;
    if (multiple) return upload(button, await pickFiles(multiple === "true"));
    if (command) return commands[command](argsOf(button), button);
    if (detail > 1) return; // the second half of a double click would act on the next attack
    await whileBusy(button, async () => {
      if ((await scenario.run(action, argsOf(button))) && goto) go(goto);
    });
  });

  document.addEventListener("keydown", (event) => {
    const form = event.target.closest?.("[data-form]");
    if (event.key === "Enter" && form && event.target.matches("input")) {
      form.querySelector("[data-command]").click();
    } else if ((event.ctrlKey || event.metaKey) && event.key.toLowerCase() === "z") {
      if (!event.target.matches("input, textarea")) commands[event.shiftKey ? "redo" : "undo"]();
    }
  });

  for (const type of ["dragover", "drop"]) {
    document.addEventListener(type, (event) => {
      if (!event.dataTransfer.types.includes("Files")) return;
      event.preventDefault(); // or a near miss would leave the app for the file
      const zone = event.target.closest("[data-upload]");
      if (zone && type === "drop") upload(zone, [...event.dataTransfer.files]);
    });
  }

  let started = false;
  callbacks.navigated = (path) => {
    for (const link of document.querySelectorAll("nav a")) {
      if (link.getAttribute("href") === path) link.setAttribute("aria-current", "page");
      else link.removeAttribute("aria-current");
    }
    document.dispatchEvent(new Event("encobs:page"));
    if (started) return;
    started = true;
    setTimeout(scenario.start);
  };

  callbacks.markClean = (selection) => {
    if (!selection?.range) return;
    const [start, stop] = selection.range.x.map((step) => Math.max(0, Math.round(step)));
    fill("field-fit_epsilon-start", start);
    fill("field-fit_epsilon-stop", stop);
  };

  callbacks.pickScales = (click) => {
    const point = click?.points[0];
    if (point) scenario.run("pick_scales", { s1: 1.001 * 10 ** point.x, s2: 1.001 * 10 ** point.y });
  };

  let sweepPlan = null;
  callbacks.sweepPlan = (plan) => void (sweepPlan = plan);
  commands.point = async ({ index }) => {
    if (await scenario.run("open_point", { plan: sweepPlan, index })) go("/replay");
  };
  callbacks.openPoint = () => {
    const index = window.dash_clientside.callback_context.triggered[0]?.value?.points?.[0]?.customdata;
    if (index != null) commands.point({ index });
  };
  document.addEventListener("change", ({ target }) => {
    const suggestions = target.closest("[data-suggestions]")?.dataset.suggestions;
    if (suggestions && /-[xy]$/.test(target.id)) {
      fill(`${target.id}-values`, JSON.parse(suggestions)[target.value] || "");
    }
  });
})();
