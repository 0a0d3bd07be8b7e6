// Sections about learning: what the features look like, and what the model made of them.

/**
 * @typedef {object} Feature A histogram for each class.
 * @property {string} trace Empty for training data.
 * @property {string} name
 * @property {number[]} edges
 * @property {number[]} wasted
 * @property {number[]} useful
 */

/**
 * @typedef {object} Training
 * @property {number} examples
 * @property {number} held_out
 * @property {number} wasted_share
 * @property {number | null} precision
 * @property {number | null} recall
 * @property {number | null} auc
 * @property {number} threshold
 * @property {boolean} threshold_by_replay
 * @property {number} intercept
 * @property {{feature: string, weight: number}[]} weights On scaled features.
 */

/** @param {"wasted" | "useful"} label @returns {Series} */
function classSeries(label) {
  const index = label === "wasted" ? 0 : 1;
  return { name: `${label} promotions`, colour: PALETTE[index], marker: MARKERS[index] };
}

/**
 * Each class is scaled to its own total, so that shapes compare however rare one class is.
 * @param {Feature} feature
 * @param {"wasted" | "useful"} label
 * @returns {Line}
 */
function histogramLine(feature, label) {
  const { edges, [label]: counts } = feature;
  const total = Math.max(counts.reduce((sum, count) => sum + count, 0), 1);
  const points = counts.flatMap((count, bin) => {
    const [from, to] = [edges[bin], edges[bin + 1]];
    const tip = [
      `From ${formatNumber(from)} to ${formatNumber(to)}`,
      `${formatCount(count)} (${formatPercent(count / total)})`,
    ];
    // The middle point makes the bin under the pointer the nearest one.
    return [from, (from + to) / 2, to].map((x) => ({ x, y: count / total, tip }));
  });
  const series = classSeries(label);
  const options = {
    fill: "origin",
    backgroundColor: `${series.colour}30`,
    borderDash: label === "wasted" ? [] : [4, 2],
    pointRadius: 0,
    pointHoverRadius: 0,
  };
  return { series, points, options };
}

/** @param {Feature[]} features */
function featuresSection(features) {
  if (!features.length) return null;
  const plots = features.map((feature) => ({
    caption: feature.name,
    x: linearAxis("Value", formatNumber, { bounds: "data", ticks: { includeBounds: false } }),
    y: linearAxis("Share of the class", formatPercent, { beginAtZero: true }),
    lines: [histogramLine(feature, "wasted"), histogramLine(feature, "useful")],
  }));
  return section("features", "What wasted promotions look like",
    "A promotion is wasted if the object gets no hit before it leaves the cache. The less the two "
    + "shapes overlap, the better a feature tells wasted from useful.",
    ...plotGroup(plots));
}

/** @param {Training["weights"]} weights */
function weightsFigure(weights) {
  const sorted = [...weights].sort((a, b) => b.weight - a.weight);
  const colourOf = ({ weight }) => classSeries(weight > 0 ? "wasted" : "useful").colour;
  const axis = linearAxis("← useful      Weight      wasted →", formatNumber, { grace: "5%" });
  return chartFigure("Weights on scaled features", {
    type: "bar",
    data: {
      labels: sorted.map(({ feature }) => feature),
      datasets: [{
        data: sorted.map(({ weight }) => weight),
        backgroundColor: sorted.map(colourOf),
        maxBarThickness: 24,
      }],
    },
    options: {
      indexAxis: "y",
      interaction: { mode: "nearest", axis: "y", intersect: false },
      scales: {
        x: scaleOf({ ...axis, zeroLine: true }),
        y: { grid: { display: false }, ticks: { autoSkip: false } },
      },
    },
  });
}

/** @param {Training} training */
function qualityFigure(training) {
  const origin = training.threshold_by_replay ? ", the median of those chosen by replay" : "";
  const facts = [
    ["Examples", formatCount(training.examples)],
    ["Examples held out", formatCount(training.held_out)],
    ["Promotions that were wasted", formatPercent(training.wasted_share)],
    [`Threshold${origin}`, formatNumber(training.threshold)],
    ["Precision: skipped promotions that were wasted", formatPercent(training.precision)],
    ["Recall: wasted promotions that were skipped", formatPercent(training.recall)],
    ["AUC: 0.5 is chance, 1 is perfect", training.auc?.toFixed(3) ?? NO_VALUE],
    ["Intercept", formatNumber(training.intercept)],
  ];
  return factsFigure("Training and held-out quality", facts);
}

/** @param {Training | null} training */
function modelSection(training) {
  if (!training) return null;
  const weights = training.weights.length > 0 && weightsFigure(training.weights);
  return section("model", "The model",
    "A longer bar is a feature that counts for more: to the right, high values suggest a wasted "
    + "promotion. Precision, recall and AUC come from examples that training did not see.",
    element("div", { class: "figures" }, weights, qualityFigure(training)));
}
