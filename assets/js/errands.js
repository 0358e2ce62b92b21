// The browser's half of `encobs/web/shared/offload.py`. Dash's requests pass through here: one that the
// server hands to a worker is polled until it is answered, overtaken, left or cancelled.
(() => {
  const { encobs } = window;
  const SHOWN_AFTER_MS = 900;
  const QUEUED_MS = 100;
  const send = window.fetch.bind(window);
  const visitor = Math.random().toString(36).slice(2);
  const latest = new Map(); // each callback's newest request, by its outputs
  const waiting = new Set();

  const show = () => {
    const due = [...waiting].filter(({ began }) => performance.now() - began > SHOWN_AFTER_MS);
    encobs.setIfNew("errand", { hidden: !due.length });
    if (!due.length) return;
    const { doing, share, began } = due.find((errand) => errand.doing) ?? due[0];
    const seconds = Math.round((performance.now() - began) / 1000);
    encobs.setIfNew("errand-words", { children: `${doing ? `Working: ${doing}` : "Waiting for a worker"} (${seconds} s)` });
    encobs.setIfNew("errand-progress", { value: share?.toFixed(2) ?? null });
  };

  const cancel = ({ errand }) => errand && navigator.sendBeacon(`/api/errands/${errand}`);

  const answered = async (url, options, state) => {
    let response = await encobs.logs.fetch(send, url, options);
    while (response.status === 202) {
      Object.assign(state, await response.json());
      waiting.add(state);
      show();
      // Overtaken for the same scenario, it is left to finish: the next one needs the same design.
      const isOfUse = latest.has(state.output) && state.doing && state.text === encobs.edits.text();
      if (latest.get(state.output) !== state && !isOfUse) {
        cancel(state);
        return new Response(null, { status: 204 });
      }
      if (state.forgotten) return answered(url, options, Object.assign(state, { forgotten: false }));
      if (!state.doing) await new Promise((resolve) => setTimeout(resolve, QUEUED_MS));
      response = await send(`/api/errands/${state.errand}`);
      if (response.headers.has("Encobs-Missing")) return answered(url, options, state);
    }
    const halted = response.headers.get("Encobs-Halted");
    if (halted) encobs.toast(`A part of this page was not worked out. ${JSON.parse(halted)}`, "warn");
    return response;
  };

  window.fetch = async (url, options = {}) => {
    if (options.method !== "POST" || typeof options.body !== "string") return send(url, options);
    if (!String(url).includes("_dash-update-component")) return encobs.logs.fetch(send, url, options);
    const output = /"output":"((?:[^"\\]|\\.)*)"/.exec(options.body)?.[1] ?? "";
    const isEdit = output.includes("edit-reply");
    const state = { output, isEdit, text: encobs.edits.text(), began: performance.now() };
    const headers = { ...options.headers, Prefer: "respond-async", "Encobs-Owner": `${visitor} ${isEdit}` };
    latest.set(output, state);
    try {
      return await answered(url, { ...options, headers }, state);
    } finally {
      if (waiting.delete(state)) show();
    }
  };

  encobs.errands = {
    isEditing: () => [...waiting].some(({ isEdit }) => isEdit),
    /** An edit, and the top bar's verdict, outlive the page. */
    leavePage() {
      for (const { output, isEdit } of waiting) if (!isEdit && !output.includes("scenario-standing")) latest.delete(output);
    },
  };
  document.addEventListener("click", ({ target }) => target.id === "errand-cancel" && waiting.forEach(cancel));
  window.addEventListener("pagehide", () => waiting.forEach(cancel));
})();
