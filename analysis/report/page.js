// Draws the figures one after another, so that the text can be read at once, and links their time axes.
(async () => {
  const NARROWEST_PANEL_PX = 170;
  const config = {
    responsive: true,
    displaylogo: false,
    showSendToCloud: false,
    doubleClick: "reset",
    modeBarButtonsToRemove: ["select2d", "lasso2d", "autoScale2d"],
  };
  const timed = new Set();
  const visible = new Set();
  let shown = null; // The range that the reader chose last.

  // A figure out of sight follows when it comes into view; redrawing them all would make zooming slow.
  const follow = (plot) => {
    if (shown && timed.has(plot) && String(plot.layout.xaxis.range) !== String(shown)) {
      Plotly.update(plot, {}, { "xaxis.range": [...shown] });
    }
  };
  const watcher = new IntersectionObserver((entries) => {
    for (const entry of entries) visible[entry.isIntersecting ? "add" : "delete"](entry.target);
    visible.forEach(follow);
  }, { rootMargin: "200px" });
  addEventListener("beforeprint", () => timed.forEach(follow));

  const figures = [...document.querySelectorAll(".plot")].map((plot) => {
    const figure = JSON.parse(plot.nextElementSibling.textContent);
    const starts = Object.entries(figure.layout).filter(([key]) => key.startsWith("xaxis"));
    const columns = new Set(starts.map(([, axis]) => axis.domain?.[0])).size;
    plot.style.height = `${figure.layout.height ?? 450}px`;
    plot.style.minWidth = `${100 + columns * NARROWEST_PANEL_PX}px`;
    return [plot, figure];
  });
  for (const [plot, figure] of figures) {
    await Plotly.newPlot(plot, figure.data, figure.layout, config);
    if (plot.layout.xaxis?.type === "date") {
      timed.add(plot);
      watcher.observe(plot);
      plot.on("plotly_relayout", (change) => {
        if (!Object.keys(change).some((key) => key.startsWith("xaxis"))) return;
        shown = [...plot.layout.xaxis.range];
        visible.forEach(follow);
      });
    }
    await new Promise((resume) => setTimeout(resume));
  }
  document.body.dataset.drawn = "all";
})();
