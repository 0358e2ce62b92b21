// A long log is too large for the scenario's own storage, so the scenario names it by its hash.
// The log itself is kept here, in IndexedDB, and sent again whenever the server has let it go.
(() => {
  const { encobs } = window;
  const REFERENCES = /sha256:[0-9a-f]{64}/g;
  const UNUSED_MS = 24 * 3600 * 1000; // another tab's undo may want it for a while
  const secured = new Set();
  let database;

  const done = (request) =>
    new Promise((resolve, reject) => Object.assign(request, { onsuccess: () => resolve(request.result), onerror: () => reject(request.error) }));

  const shelf = async (mode) => {
    database ??= done(Object.assign(indexedDB.open("encobs"), { onupgradeneeded: ({ target }) => target.result.createObjectStore("logs") }));
    return (await database).transaction("logs", mode).objectStore("logs");
  };
  const kept = async (reference) => done((await shelf("readonly")).get(reference));

  const secure = async (reference) => {
    let data = (await kept(reference))?.data;
    if (!data) {
      const response = await fetch(`/api/logs/${reference}`);
      if (!response.ok) return secured.delete(reference);
      data = await response.blob();
    }
    await done((await shelf("readwrite")).put({ data, used: Date.now() }, reference));
  };

  const tidy = async () => {
    const named = ["scenario", "library"].map((key) => encobs.recall("localStorage", key)).join();
    for (const reference of await done((await shelf("readonly")).getAllKeys())) {
      if (!named.includes(reference) && Date.now() - (await kept(reference)).used > UNUSED_MS) (await shelf("readwrite")).delete(reference);
    }
  };

  document.addEventListener("encobs:scenario", () => {
    for (const reference of encobs.edits.text().match(REFERENCES) ?? []) {
      if (secured.has(reference)) continue;
      secured.add(reference);
      secure(reference).catch(() => encobs.toast("This browser will not keep the log. Save the scenario before you leave.", "warn"));
    }
  });
  setTimeout(() => tidy().catch(() => {}), 10_000);

  encobs.logs = {
    /** Asks once more if the server lacks a log: after sending it, or else to have the page say so. */
    async fetch(send, url, options) {
      const response = await send(url, { ...options, headers: { ...options.headers, "Encobs-Can-Resend": "1" } });
      const missing = response.headers.get("Encobs-Missing");
      if (!missing) return response;
      const data = (await kept(missing).catch(() => null))?.data;
      if (data) await send("/api/logs", { method: "POST", body: data });
      return send(url, options);
    },
  };
})();
