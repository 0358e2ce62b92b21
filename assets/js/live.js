// The live page says so when its own news has stopped.
(() => {
  const { encobs } = window;
  const STALE_MS = 3000;
  let timer;
  let isStale = false;
  const show = (stale) => {
    if (stale !== isStale && encobs.element("page-live")) encobs.set("page-live", { className: `page replay ${stale ? "stale" : ""}` });
    isStale = stale;
  };

  window.dash_clientside.live = {
    heard(banner) {
      if (!banner) return;
      show(false);
      clearTimeout(timer);
      timer = setTimeout(show, STALE_MS, true);
    },
  };
})();
