// The attack timeline: a lane a sensor, and bars to select, move and resize.
(() => {
  const { encobs } = window;
  const { el, clamp, scenario } = encobs;
  const ROW_PX = 30;
  let focused = null; // the bar that had the keyboard before a redraw

  const tickStep = (steps) => {
    const rough = steps / (window.innerWidth < 700 ? 3 : 8);
    const decade = 10 ** Math.floor(Math.log10(Math.max(rough, 1)));
    return decade * [1, 2, 5, 10].find((factor) => factor * decade >= rough);
  };

  encobs.widgets.timeline = (box, { lanes, bars, steps, Ts, selected }) => {
    const percent = (step) => `${(100 * step) / steps}%`;
    const seconds = (step) => encobs.short(step * Ts, 5);
    const views = bars.map(() => []);

    const place = (index) => {
      const { title, start, stop } = bars[index];
      const when = `${seconds(start)}–${seconds(stop)} s, steps ${start}–${stop - 1}`;
      for (const view of views[index]) {
        const left = Math.min(start, steps - 1);
        Object.assign(view.style, { left: percent(left), width: percent(Math.min(stop, steps) - left) });
        view.title = `${title}: ${when}`;
        view.setAttribute("aria-label", `Attack ${index + 1}, ${title}, ${when}`);
        view.children[1].textContent = `${title} · ${start}–${stop - 1}`;
      }
    };

    const shift = (index, from, by, edge) => {
      const bar = bars[index];
      if (edge === "start") bar.start = clamp(from.start + by, 0, from.stop - 1);
      else if (edge === "stop") bar.stop = clamp(from.stop + by, from.start + 1, Math.max(steps, from.stop));
      else {
        bar.start = clamp(from.start + by, 0, Math.max(steps - (from.stop - from.start), from.start));
        bar.stop = bar.start + from.stop - from.start;
      }
      place(index);
    };

    const commit = async (index, from) => {
      const { start, stop } = bars[index];
      encobs.setStore("selected-attack", index);
      if (start === from.start && stop === from.stop) return;
      const changes = { [`attacks[${index}].start`]: start, [`attacks[${index}].stop`]: stop };
      if (!(await scenario.run("change", { changes }))) shift(index, from, 0);
    };

    const barView = (index, lane, row) => {
      const onpointerdown = (down) => {
        const from = { ...bars[index] };
        const stepsAPixel = steps / view.parentElement.clientWidth;
        const edge = down.target.dataset.edge;
        view.focus();
        const onMove = (move) => shift(index, from, Math.round((move.clientX - down.clientX) * stepsAPixel), edge);
        encobs.drag(down, onMove, (dropped) => (dropped ? commit(index, from) : shift(index, from, 0)));
      };
      let keyedFrom = null;
      const onkeydown = (event) => {
        const by = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
        if (event.key === "Delete" && !event.repeat) scenario.run("delete_attack", { index });
        if (!by) return;
        event.preventDefault();
        keyedFrom ??= { ...bars[index] };
        shift(index, { ...bars[index] }, by, event.shiftKey && "stop");
      };
      const onkeyup = () => {
        if (keyedFrom) commit(index, keyedFrom);
        keyedFrom = null;
      };
      const view = el(
        "button",
        {
          class: `attack-bar${bars[index].enabled ? "" : " disabled"}`,
          style: `top: ${4 + row * ROW_PX}px`,
          "aria-pressed": String(index === selected),
          "data-key": `${index}-${lane}`,
          onclick: () => encobs.setStore("selected-attack", index),
          onpointerdown,
          onkeydown,
          onkeyup,
        },
        el("i", { "data-edge": "start" }),
        el("span"),
        el("i", { "data-edge": "stop" }),
      );
      views[index].push(view);
      return view;
    };

    const laneView = ({ name, trusted, bias }, lane) => {
      const rowEnds = [];
      const here = [...bars.keys()].filter((index) => bars[index].sensors.includes(lane + 1));
      const stacked = here.sort((a, b) => bars[a].start - bars[b].start).map((index) => {
        const free = rowEnds.findIndex((end) => end <= bars[index].start);
        const row = free < 0 ? rowEnds.length : free;
        rowEnds[row] = bars[index].stop;
        return barView(index, lane, row);
      });
      const ondblclick = (event) => {
        if (event.target !== track) return;
        scenario.run("add_attack", { sensor: lane + 1, start: Math.floor((event.offsetX / track.clientWidth) * steps) });
      };
      const height = 6 + Math.max(rowEnds.length, 1) * ROW_PX;
      const track = el("div", { class: "track", style: `height: ${height}px`, ondblclick }, stacked);
      const label = el("span", { class: "lane-name", title: name }, el("b", {}, String(lane + 1)), name, trusted && " (trusted)");
      return el("div", { class: "lane" }, label, track, el("span", { class: "lane-bias" }, bias));
    };

    const ticks = [];
    for (let step = 0; step < 0.93 * steps; step += tickStep(steps)) {
      ticks.push(el("span", { style: `left: ${percent(step)}` }, `${seconds(step)} s`, el("br"), `step ${step}`));
    }
    const ruler = el("div", { class: "lane ruler" }, el("span", {}, "Sensor"), el("div", {}, ticks), el("span", { class: "lane-bias" }, "Smallest bias that alarms"));
    const scrolled = box.scrollTop;
    box.replaceChildren(ruler, ...lanes.map(laneView));
    bars.forEach((_, index) => place(index));
    box.tabIndex = 0;
    box.scrollTop = scrolled;
    const chosen = views[selected]?.[0]?.closest(".lane");
    if (chosen && !scrolled && chosen.offsetTop > box.clientHeight) box.scrollTop = chosen.offsetTop - box.clientHeight / 2;
    if (focused && [document.body, null].includes(document.activeElement)) {
      box.querySelector(`[data-key="${focused}"]`)?.focus({ preventScroll: true });
    }
  };
  document.addEventListener("focusin", ({ target }) => (focused = target.dataset?.key));
})();
