// Charts, their legends and their life cycle: the layer between the sections and Chart.js.

/** @typedef {{x: number, y: number | null, tip: string[], ringed?: boolean}} Point */

/**
 * @typedef {object} Line
 * @property {Series} series
 * @property {Point[]} points
 * @property {object} [options] Overrides for the Chart.js dataset, and `markerRadius`.
 */

/**
 * @typedef {object} Plot
 * @property {string} caption
 * @property {Axis} x
 * @property {Axis} y
 * @property {Line[]} lines
 * @property {boolean} [wide] Whether it spans the page.
 * @property {object[]} [plugins] For Chart.js.
 */

const MARKER_RADIUS = 3.5;
const MOST_MARKERS = 12;

// Sizes in CSS pixels that charts take on paper, chosen so that their text comes out near 7 points.
const PRINT_SIZES = { half: [430, 290], wide: [880, 200] };

/** @type {WeakMap<HTMLCanvasElement, object>} Chart.js can only measure a canvas in the page. */
const chartConfigs = new WeakMap();

function setUpCharts() {
  const { defaults } = Chart;
  Object.assign(defaults, { animation: false, maintainAspectRatio: false, color: MUTED_INK });
  // Dense enough to print, or to paste into a paper, from an ordinary screen.
  defaults.devicePixelRatio = Math.max(2, window.devicePixelRatio);
  defaults.font.family = getComputedStyle(document.body).fontFamily;
  defaults.plugins.legend.display = false;
  defaults.plugins.tooltip.displayColors = false;
  addEventListener("beforeprint", () => chartsIn(document).forEach(resizeForPrint));
  addEventListener("afterprint", () => chartsIn(document).forEach((chart) => chart.resize()));
}

/** @param {Chart} chart */
function resizeForPrint(chart) {
  chart.resize(...PRINT_SIZES[chart.canvas.closest(".wide") ? "wide" : "half"]);
}

/** @param {ParentNode} root @returns {Chart[]} */
function chartsIn(root) {
  return [...root.querySelectorAll(".plot canvas")].map((canvas) => Chart.getChart(canvas));
}

/** @param {ParentNode} root */
function drawCharts(root) {
  for (const canvas of root.querySelectorAll(".plot canvas")) {
    new Chart(canvas, chartConfigs.get(canvas));
  }
}

/** @param {ParentNode} root */
function destroyCharts(root) {
  for (const chart of chartsIn(root)) chart.destroy();
}

/** @param {string} caption @param {object} config For Chart.js. @param {boolean} wide */
function chartFigure(caption, config, wide = false) {
  const canvas = element("canvas", { role: "img", "aria-label": caption });
  chartConfigs.set(canvas, config);
  return element("figure", wide ? { class: "wide" } : {},
    element("figcaption", {}, caption), element("div", { class: "plot" }, canvas));
}

/** @param {Axis} axis @returns {object} A Chart.js scale. */
function scaleOf({ title, options, zeroLine }) {
  const color = ({ tick }) => (zeroLine && tick?.value === 0 ? "#8c959f" : "#eaedf0");
  return {
    ...options,
    type: "linear",
    title: { display: true, text: title },
    grid: { color, borderColor: "#8c959f", tickLength: 5 },
    ticks: { maxRotation: 0, padding: 4, ...options.ticks },
  };
}

/** @param {Line} line @param {Axis} x @param {Axis} y @returns {object} A Chart.js dataset. */
function datasetOf({ series, points, options }, x, y) {
  const { colour, marker, oracle, learned } = series;
  const known = points.filter((point) => point.y !== null);
  const radius = (options?.markerRadius ?? MARKER_RADIUS) * marker.scale;
  const stride = Math.ceil(known.length / MOST_MARKERS);
  const isMarked = (index) => known.length <= 2 * MOST_MARKERS || index % stride === 0;
  return {
    label: series.name,
    data: known.map((point) => ({ ...point, x: x.place(point.x), y: y.place(point.y) })),
    showLine: true,
    clip: false,
    order: learned ? 0 : 1,
    borderColor: colour,
    borderWidth: 1.5,
    borderDash: oracle ? [5, 4] : [],
    pointStyle: marker.shape,
    pointRotation: marker.rotation,
    pointRadius: known.map((_, index) => (isMarked(index) ? radius : 0)),
    pointHoverRadius: radius + 2,
    pointBorderWidth: oracle ? 1.5 : 0.5,
    pointBackgroundColor: oracle ? "#fff" : colour,
    ...options,
  };
}

/** Circles the points marked `ringed`. */
const RING_PLUGIN = {
  id: "rings",
  afterDatasetDraw({ ctx, data }, { index, meta }) {
    ctx.save();
    Object.assign(ctx, { strokeStyle: INK, lineWidth: 1.25 });
    meta.data.filter((_, at) => data.datasets[index].data[at].ringed).forEach(({ x, y }) => {
      ctx.beginPath();
      ctx.arc(x, y, 8, 0, 2 * Math.PI);
      ctx.stroke();
    });
    ctx.restore();
  },
};

/** @param {Plot} plot @returns {HTMLElement} */
function plotFigure({ caption, x, y, lines, wide, plugins = [] }) {
  const callbacks = { title: () => "", label: ({ dataset, raw }) => [dataset.label, ...raw.tip] };
  return chartFigure(caption, {
    type: "scatter",
    data: { datasets: lines.map((line) => datasetOf(line, x, y)) },
    options: {
      layout: { padding: { top: 8, right: 8 } },
      interaction: { mode: "nearest", intersect: false },
      scales: { x: scaleOf(x), y: scaleOf(y) },
      plugins: { tooltip: { callbacks, bodySpacing: 3 } },
    },
    plugins: [RING_PLUGIN, ...plugins],
  }, wide);
}

/** @param {Series} series @param {HTMLElement} figures The charts that the button governs. */
function legendButton(series, figures) {
  const button = element("button", { "aria-pressed": "true" }, ...seriesLabel(series));
  button.addEventListener("click", () => {
    const visible = button.getAttribute("aria-pressed") !== "true";
    button.setAttribute("aria-pressed", String(visible));
    for (const chart of chartsIn(figures)) {
      chart.data.datasets.forEach(({ label }, index) => {
        if (label === series.name) chart.setDatasetVisibility(index, visible);
      });
      chart.update();
    }
  });
  return button;
}

/**
 * Plots under one shared legend: with dozens of policies, one in each would crowd out the data.
 * @param {Plot[]} plots Those without points are left out.
 * @returns {HTMLElement[]}
 */
function plotGroup(plots) {
  const hasPoints = ({ points }) => points.some(({ y }) => y !== null);
  const drawn = plots.filter(({ lines }) => lines.some(hasPoints));
  const lines = drawn.flatMap((plot) => plot.lines).filter(hasPoints);
  const byName = new Map(lines.map(({ series }) => [series.name, series]));
  const figures = element("div", { class: "figures" }, ...drawn.map(plotFigure));
  const buttons = [...byName.values()].map((series) => legendButton(series, figures));
  return [element("div", { class: "legend" }, ...buttons), figures];
}

/** @param {Row} row @param {Row | undefined} baseline @returns {string[]} Tooltip lines. */
function rowTip(row, baseline) {
  const against = (field) => {
    const change = changeIn(row, baseline, field);
    return change === null || row === baseline ? "" : ` (${formatChange(change)})`;
  };
  const tip = [`Miss ratio ${formatRatio(row.miss_ratio)}${against("misses")}`];
  if (row.size_unit === "bytes") {
    tip.push(`Byte miss ratio ${formatRatio(row.byte_miss_ratio)}${against("missed_bytes")}`);
  }
  return [...tip, `Promotions ${formatCount(row.promotions)}${against("promotions")}`];
}
