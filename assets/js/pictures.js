// The replay's plots as PNG or SVG files, which only the browser can draw.
(() => {
  const { encobs } = window;

  const save = async (format) => {
    const run = encobs.currentRun();
    if (!run) return encobs.toast("There is no run to export yet.", "warn");
    for (const [index, plot] of document.querySelectorAll(".timed .js-plotly-plot").entries()) {
      const size = { width: 1200, height: plot.clientHeight };
      const layout = { ...plot.layout, ...size, font: { family: "Arial, sans-serif" }, paper_bgcolor: "#fff" };
      const filename = `${run.name}${index ? "-detail" : ""}`;
      await window.Plotly.downloadImage({ data: plot.data, layout }, { ...size, format, filename, scale: format === "png" ? 2 : 1 });
    }
  };

  window.dash_clientside.pictures = {
    save: () => encobs.takeEvents().forEach(({ id }) => save(id.picture)),
  };
})();
