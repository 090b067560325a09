// Draws each figure when its section is first opened, and links the time axes.
(() => {
  const NARROWEST_PANEL_PX = 170;
  const config = {
    responsive: true,
    displaylogo: false,
    showSendToCloud: false,
    doubleClick: "reset",
    modeBarButtonsToRemove: ["select2d", "lasso2d", "autoScale2d"],
  };
  const folds = [...document.querySelectorAll("details")];
  const drawings = new Map();
  const timed = new Set();
  const visible = new Set();
  let shown = null; // The range that the reader chose last.

  // A figure out of sight follows when it comes into view; redrawing them all would make zooming slow.
  const follow = (plot) => {
    if (shown && String(plot.layout.xaxis.range) !== String(shown)) {
      Plotly.update(plot, {}, { "xaxis.range": [...shown] });
    }
  };
  const watcher = new IntersectionObserver((entries) => {
    for (const entry of entries) visible[entry.isIntersecting ? "add" : "delete"](entry.target);
    visible.forEach(follow);
  }, { rootMargin: "200px" });

  function linkTime(plot) {
    timed.add(plot);
    watcher.observe(plot);
    plot.on("plotly_relayout", (change) => {
      if (!Object.keys(change).some((key) => key.startsWith("xaxis"))) return;
      shown = [...plot.layout.xaxis.range];
      visible.forEach(follow);
    });
  }

  // Times have no zone, and Plotly may leave out the time of day.
  const asMs = (text) => Date.parse(text.length > 10 ? `${text.replace(" ", "T")}Z` : text);

  // The slider, or a click on the figure, picks one of the moments.
  function offerMoments(plot, { data, layout, moments }) {
    const [label, slider] = plot.closest("section").querySelectorAll("output, input");
    const show = () => {
      const moment = moments[slider.value];
      label.value = moment.label;
      Plotly.react(plot, data.map((trace, at) => ({ ...trace, ...moment.traces[at] })), {
        ...layout,
        xaxis: { ...layout.xaxis, range: [...moment.range] },
        shapes: layout.shapes.map((shape) => (shape.name === "issued" ? { ...shape, x0: moment.x, x1: moment.x } : shape)),
      }, config);
    };
    slider.addEventListener("input", show);
    plot.addEventListener("click", ({ target, clientX }) => {
      if (!target.matches(".nsewdrag")) return;
      const { left, width } = target.getBoundingClientRect();
      const [from, to] = plot.layout.xaxis.range.map(asMs);
      const clicked = from + ((clientX - left) / width) * (to - from);
      slider.value = Math.max(0, moments.findLastIndex((moment) => asMs(moment.x) <= clicked));
      show();
    });
    label.value = moments[slider.value].label;
  }

  function draw(plot) {
    const figure = JSON.parse(plot.nextElementSibling.textContent);
    const { data, layout } = figure;
    const axes = Object.entries(layout).filter(([key]) => key.startsWith("xaxis"));
    const columns = new Set(axes.map(([, axis]) => axis.domain?.[0])).size;
    plot.style.minWidth = `${100 + columns * NARROWEST_PANEL_PX}px`;
    if (plot.clientWidth < 600) {
      // Leave room for a legend of several lines, and let a finger scroll the page.
      Object.assign(layout, { height: layout.height + (layout.showlegend ? 40 : 0), dragmode: false });
      Object.assign(layout.margin, { l: 50, r: 8 });
    }
    plot.style.height = `${layout.height}px`;
    return Plotly.newPlot(plot, data, layout, config).then(() => {
      if (figure.moments) offerMoments(plot, figure);
      else if (layout.xaxis?.type === "date" && !layout.meta?.own_time) linkTime(plot);
    });
  }

  const drawOnce = (plot) => drawings.get(plot) ?? drawings.set(plot, draw(plot)).get(plot);
  const openPlots = () => [...document.querySelectorAll(".story .plot, details[open] .plot")];

  // One after another, so that the page answers meanwhile.
  async function drawOpen() {
    delete document.body.dataset.drawn;
    for (const plot of openPlots().filter((plot) => !drawings.has(plot))) {
      await drawOnce(plot);
      await new Promise((resume) => setTimeout(resume));
    }
    fit();
    if (openPlots().every((plot) => drawings.has(plot))) document.body.dataset.drawn = "all";
  }

  // A figure that was folded away has missed any change of the page's width.
  function fit() {
    for (const plot of openPlots()) {
      const drawnPx = plot.querySelector(".main-svg")?.getAttribute("width");
      if (drawnPx && Math.abs(drawnPx - plot.clientWidth) > 1) Plotly.relayout(plot, { autosize: true, width: null });
    }
  }

  const button = document.querySelector(".more button");
  const allOpen = () => folds.every((fold) => fold.open);
  button?.addEventListener("click", () => {
    const open = !allOpen();
    for (const fold of folds) fold.open = open;
  });
  for (const fold of folds) {
    fold.addEventListener("toggle", () => {
      button.textContent = allOpen() ? "Close all" : "Open all";
      drawOpen();
    });
  }

  // Paper gets everything. The browser does not wait, so all is drawn at once.
  let closed = [];
  addEventListener("beforeprint", () => {
    closed = folds.filter((fold) => !fold.open);
    for (const fold of closed) fold.open = true;
    document.body.classList.add("printing");
    fit();
    openPlots().forEach(drawOnce);
    timed.forEach(follow);
  });
  addEventListener("afterprint", () => {
    for (const fold of closed) fold.open = false;
    document.body.classList.remove("printing");
    fit();
  });

  drawOpen();
})();
