// The frame around the pages: the toast, the theme, the visitor's own list, and leaving a page.
(() => {
  const { encobs } = window;
  const FILE_BYTES = 25 * 2 ** 20; // limits.FILE_BYTES, to refuse before reading
  let toastTimer;
  let toastTime = 0;
  let heldJobs = [];
  let path = null;

  /** Problems and long notes stay until they are dismissed, or the next edit. */
  encobs.toast = (text, status = "info", link = "") => {
    clearTimeout(toastTimer);
    encobs.setIfNew("toast", text ? { hidden: false, className: `toast is-${status}` } : { hidden: true });
    if (!text) return;
    toastTime = performance.now();
    const [lead, ...notes] = text.split("\n");
    const isFolded = notes.length > 1;
    encobs.set("toast-text", { children: isFolded ? lead : text });
    encobs.set("toast-more", { hidden: !isFolded });
    encobs.set("toast-count", { children: `${notes.length} notes on how it was set up` });
    encobs.set("toast-notes", { children: isFolded ? notes.join("\n") : "" });
    encobs.set("toast-link", { hidden: !link });
    encobs.set("share-link", { value: link });
    if (status === "info" && !link && text.length < 140) toastTimer = setTimeout(encobs.toast, 2500 + 40 * text.length);
  };

  const entries = () => encobs.recallJson("localStorage", "library", []);
  encobs.library = {
    show: () => encobs.store("library", entries()),
    /** Whether the browser had room. */
    change(kept, forgotten) {
      const when = new Date().toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" });
      const others = entries().filter(({ id }) => id !== (kept?.id ?? forgotten));
      const fits = encobs.remember("localStorage", "library", JSON.stringify(kept ? [{ ...kept, when }, ...others] : others));
      this.show();
      return fits;
    },
  };

  const leaveJobs = () => {
    for (const token of heldJobs.splice(0)) navigator.sendBeacon(`/api/jobs/${token}/leave`);
  };
  window.addEventListener("pagehide", leaveJobs);

  // Plotly cannot lay a figure out by the style sheet, so the server is told of a narrow screen.
  const [phone, narrow] = ["(max-width: 560px)", "(max-width: 920px), (1080px < width < 1240px)"].map((query) => matchMedia(query));
  let columns = 0;
  let widthTimer;
  const tellWidth = () => {
    const now = phone.matches ? 2 : narrow.matches ? 3 : 0;
    if (now !== columns) encobs.store("legend-columns", (columns = now));
  };
  const widthChanged = () => {
    clearTimeout(widthTimer);
    widthTimer = setTimeout(tellWidth, 250); // a window that is being dragged passes several widths
  };
  for (const query of [phone, narrow]) query.addEventListener("change", widthChanged);

  window.dash_clientside.shell = {
    navigated(now) {
      if (path === null) tellWidth();
      if (path === null) encobs.edits.start();
      else if (now !== path) {
        window.scrollTo(0, 0);
        leaveJobs();
        encobs.errands.leavePage();
        if (performance.now() - toastTime > 2000) encobs.toast(""); // a newer one is about this page
      }
      path = now;
      return window.dash_clientside.callback_context.outputs_list.map(({ id }) => (id.nav === now ? "current" : ""));
    },
    holdJobs(held) {
      if (held.length) heldJobs = held.filter((job) => job?.state === "active").map(({ token }) => token);
    },
    switchTheme() {
      if (encobs.takeEvents()[0]?.value % 2 !== 1) return;
      const { dataset } = document.documentElement;
      dataset.theme = dataset.theme === "dark" ? "light" : "dark";
      encobs.remember("localStorage", "theme", dataset.theme);
    },
    dismiss() {
      if (encobs.takeEvents().length) encobs.toast("");
    },
  };

  // The second half of a double click would delete the next attack, or add another.
  const ignoreSecondClick = (event) => {
    if (event.detail > 1 && event.target.closest("button.button:not(.repeats)")) event.stopPropagation();
  };
  document.addEventListener("click", ignoreSecondClick, true);

  // dcc.Upload would read a file of any size, and drops one past its own limit without a word.
  const refuseLargeFiles = (event) => {
    const files = [...((event.dataTransfer ?? event.target).files ?? [])];
    if (event.type === "drop") event.preventDefault(); // or a near miss would leave the app
    if (files.reduce((sum, file) => sum + file.size, 0) <= FILE_BYTES) return;
    event.stopPropagation();
    encobs.toast("The limit is 25 MB a file.", "fail");
  };
  for (const type of ["change", "drop"]) document.addEventListener(type, refuseLargeFiles, true);
  document.addEventListener("dragover", (event) => event.dataTransfer.types.includes("Files") && event.preventDefault());
})();
