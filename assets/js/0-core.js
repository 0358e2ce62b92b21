// What the other scripts share: DOM building, requests, messages, and widgets that mount themselves.
// Dash loads these files in the order of their names.
(() => {
  const encobs = (window.encobs = { widgets: {}, commands: {} });
  window.dash_clientside = window.dash_clientside || {};
  encobs.callbacks = window.dash_clientside.encobs = {};

  /** An element. Strings become text nodes, so users' text never becomes markup. */
  encobs.el = (tag, attributes = {}, ...children) => {
    const element = document.createElement(tag);
    for (const [name, value] of Object.entries(attributes)) {
      if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
      else if (value != null && value !== false) element.setAttribute(name, value);
    }
    element.append(...children.flat().filter((child) => child != null && child !== false));
    return element;
  };
  encobs.icon = (name) => encobs.el("span", { class: `icon icon-${name}`, "aria-hidden": "true" });
  encobs.setStore = (id, data) => window.dash_clientside.set_props(id, { data });
  encobs.sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
  encobs.clamp = (value, low, high) => Math.max(low, Math.min(high, value));
  encobs.sentence = (text) => text[0].toUpperCase() + text.slice(1).replace(/\.?$/, ".");

  encobs.short = (value, digits = 3) => {
    if (value == null) return "–";
    const size = Math.abs(value);
    const plain = size === 0 || (size >= 1e-3 && size < 1e6);
    const text = plain ? String(Number(value.toPrecision(digits))) : value.toExponential(digits - 1);
    return text.replace("e+", "e").replace(/^-/, "−");
  };

  /** Always resolves: a failure comes back as `{problem}`. A download comes back as `{blob}`. */
  encobs.request = async (path, message, files = []) => {
    let body = message && JSON.stringify(message);
    if (files.length) {
      const text = body;
      body = new FormData();
      body.append("message", text);
      for (const file of files) body.append("files", file);
    }
    try {
      const response = await fetch(`/api/${path}`, { method: body ? "POST" : "GET", body });
      if (response.headers.has("Content-Disposition")) return { blob: await response.blob() };
      if (response.headers.get("Content-Type")?.includes("json")) return await response.json();
      return { problem: { reason: `the server could not do that (error ${response.status})` } };
    } catch {
      const reason = "the server does not answer. Your scenario is safe in this browser";
      return { problem: { reason, unreachable: true } };
    }
  };

  /** Problems and long notes stay until they are dismissed. */
  encobs.toast = (text, status = "info", extra = null) => {
    const { el, icon } = encobs;
    const dismiss = () => toast.remove();
    const close = el("button", { class: "button quiet", "aria-label": "Dismiss", onclick: dismiss }, icon("close"));
    const toast = el("div", { class: `toast is-${status}` }, icon(status), el("div", {}, el("p", {}, text), extra), close);
    document.getElementById("toasts").replaceChildren(toast);
    if (status === "info" && !extra && text.length < 140) setTimeout(dismiss, 2500 + 40 * text.length);
  };
  encobs.describe = ({ field, reason }) => (field ? `${field}: ${reason}` : encobs.sentence(reason));

  // A widget is a box with `data-widget`. Its function fills it, and may return a clean-up.
  const mounted = new Map();
  const refreshWidgets = () => {
    for (const [box, { props, cleanUp }] of mounted) {
      if (box.isConnected && box.dataset.props === props) continue;
      mounted.delete(box);
      cleanUp?.();
    }
    for (const box of document.querySelectorAll("[data-widget]")) {
      if (mounted.has(box)) continue;
      const entry = { props: box.dataset.props };
      mounted.set(box, entry);
      entry.cleanUp = encobs.widgets[box.dataset.widget](box, JSON.parse(entry.props));
    }
  };
  // A redraw makes new elements, but a section that was unfolded should stay so.
  const unfolded = new Set();
  document.addEventListener("click", ({ target }) => {
    const summary = target.closest("summary");
    if (summary) unfolded[summary.parentElement.open ? "delete" : "add"](summary.textContent);
  });
  const seen = new WeakSet();
  const refreshSections = () => {
    for (const summary of document.querySelectorAll("summary")) {
      if (!seen.has(summary) && unfolded.has(summary.textContent)) summary.parentElement.open = true;
      if (summary.textContent) seen.add(summary);
    }
  };

  const watched = { childList: true, subtree: true, attributeFilter: ["data-props"] };
  for (const refresh of [refreshWidgets, refreshSections]) new MutationObserver(refresh).observe(document.body, watched);

  /** Follow a pointer until it lifts. */
  encobs.drag = (event, onMove, onEnd) => {
    const controller = new AbortController();
    const options = { signal: controller.signal };
    const end = (last) => {
      controller.abort();
      onEnd(last.type === "pointerup");
    };
    event.preventDefault();
    window.addEventListener("pointermove", onMove, options);
    window.addEventListener("pointerup", end, options);
    window.addEventListener("pointercancel", end, options);
  };
})();
