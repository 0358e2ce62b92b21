// A matrix, as a grid of cells or as text. Pasting more than one number replaces all of it.
(() => {
  const { encobs } = window;
  const { el } = encobs;
  const ARROWS = { ArrowUp: -1, ArrowDown: 1, Enter: 1 };
  const MOST_CELLS_UNASKED = 1600;

  // Cutting a long number short would hide its exponent. The whole of it shows on focus.
  const abridged = (text) => {
    const value = Number(text);
    if (text.length <= 8 || !Number.isFinite(value)) return text;
    return Math.abs(value) >= 0.01 && Math.abs(value) < 1e5 ? value.toPrecision(4) : value.toExponential(1);
  };

  encobs.widgets.grid = (box, { name, meaning, cells, rows, columns }) => {
    const path = `plant.${name}`;
    const asText = () => (cells.length ? `[${cells.map((row) => row.join("  ")).join(";\n ")}]` : "");
    const text = el("textarea", { rows: 5, spellcheck: "false", "aria-label": `${name} as text`, placeholder: "[1 2; 3 4]" });
    const sendText = () => encobs.editField(path, text.value, true);
    const apply = el("button", { class: "button", onclick: sendText }, `Apply ${name}`);
    const editor = el("div", { class: "stack" }, text, el("div", { class: "row" }, apply));
    text.addEventListener("change", sendText);

    const paste = (event) => {
      const pasted = event.clipboardData.getData("text").trim();
      if (!/[\s;[]|,.*,/.test(pasted)) return;
      event.preventDefault();
      show(true, pasted);
      text.focus();
      sendText();
    };

    const cell = (i, j) =>
      el("input", {
        value: abridged(cells[i][j]),
        title: cells[i][j],
        class: cells[i][j] === "0" && "zero",
        "aria-label": `${name}, row ${i + 1}, column ${j + 1}`,
        tabindex: i > 0 && -1, // Tab walks one row; the arrow keys go up and down
        onfocus: ({ target }) => {
          for (const input of target.closest("table").querySelectorAll("input")) {
            input.tabIndex = input.closest("tr") === target.closest("tr") ? 0 : -1;
          }
          target.value = cells[i][j];
          target.select();
        },
        onblur: ({ target }) => (target.value = abridged(cells[i][j])),
        onpaste: paste,
        onchange: ({ target }) => {
          cells[i][j] = target.title = target.value;
          target.classList.toggle("zero", target.value === "0");
          encobs.editField(path, cells.map((row) => [...row]), false);
        },
        onkeydown: (event) => {
          if (!(event.key in ARROWS)) return;
          event.preventDefault();
          const below = event.target.closest("tbody").rows[i + ARROWS[event.key]];
          if (below) below.cells[j + 1].firstChild.focus();
          else event.target.dispatchEvent(new Event("change"));
        },
      });

    const table = () => {
      const heading = (label, scope) => el("th", { scope, title: label }, label);
      const head = el("tr", {}, el("td"), columns.map((label) => heading(label, "col")));
      const body = cells.map((row, i) => el("tr", {}, heading(rows[i], "row"), row.map((_, j) => el("td", {}, cell(i, j)))));
      return el("div", { class: "cells" }, el("table", {}, el("thead", {}, head), el("tbody", {}, body)));
    };

    function show(isText, typed) {
      text.value = typed ?? asText();
      const label = isText ? (cells.length ? "Show as grid" : "Close") : cells.length ? "Paste or edit as text" : `Enter ${name}`;
      const flip = () => {
        show(!isText);
        (isText ? box.querySelector("button") : text).focus();
      };
      const size = cells.length ? `${cells.length}×${cells[0].length}` : "none";
      const head = el("div", { class: "grid-head" }, el("b", {}, name), el("span", { class: "hint" }, `${size}, ${meaning}`), el("button", { class: "button link", onclick: flip }, label));
      box.replaceChildren(head, isText ? editor : cells.length ? table() : "");
    }
    show(cells.length * columns.length > MOST_CELLS_UNASKED);
  };
})();
