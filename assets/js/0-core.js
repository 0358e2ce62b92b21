// What the other scripts share. Dash loads these files in the order of their names.
// They change the page through Dash's `set_props`, and never add to its elements.
(() => {
  const encobs = (window.encobs = {});
  window.dash_clientside ??= {};

  encobs.htmlId = (id) => window.dash_component_api.stringifyId(id);
  encobs.element = (id) => document.getElementById(encobs.htmlId(id));
  encobs.set = (id, props) => window.dash_clientside.set_props(id, props);
  encobs.store = (id, data) => encobs.set(id, { data });
  const latest = {};
  /** For a component of the frame that only scripts set. Each call to Dash takes milliseconds. */
  encobs.setIfNew = (id, props) => {
    if (latest[id] !== (latest[id] = JSON.stringify(props))) encobs.set(id, props);
  };
  encobs.clamp = (value, low, high) => Math.max(low, Math.min(high, value));

  /** The running callback's inputs that hold an event. Each is reset, so that it counts once. */
  encobs.takeEvents = () => {
    const events = window.dash_clientside.callback_context.inputs_list.flat().filter(({ value }) => value);
    for (const { id, property } of events) encobs.set(id, { [property]: property === "n_clicks" ? 0 : null });
    return events;
  };

  encobs.short = (value, digits = 3) => {
    if (value === null || value === undefined) return "–";
    const size = Math.abs(value);
    const plain = size === 0 || (size >= 1e-3 && size < 1e6);
    const text = plain ? String(Number(value.toPrecision(digits))) : value.toExponential(digits - 1);
    return text.replace("e+", "e").replace(/^-/, "−");
  };

  /** Browser storage may be full, or switched off. */
  encobs.recall = (storage, key) => {
    try {
      return window[storage].getItem(`encobs.${key}`);
    } catch {
      return null;
    }
  };
  encobs.recallJson = (storage, key, otherwise) => {
    try {
      return JSON.parse(encobs.recall(storage, key)) ?? otherwise;
    } catch {
      return otherwise;
    }
  };
  encobs.remember = (storage, key, value) => {
    try {
      window[storage].setItem(`encobs.${key}`, value);
      return true;
    } catch {
      return false;
    }
  };

  /** Follow a pointer until it lifts. `onEnd` is told whether it was dropped, or cancelled. */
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
