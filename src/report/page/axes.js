// Kinds of axis. Chart.js has no scale that is logarithmic on both sides of zero, so every axis is
// linear underneath and `place` maps a value onto it.

/**
 * @typedef {object} Axis
 * @property {string} title
 * @property {(value: number) => number} place
 * @property {object} options For the Chart.js scale.
 * @property {boolean} [zeroLine] Whether zero is a baseline that deserves a rule.
 */

/**
 * @param {string} title
 * @param {(value: number) => string} format
 * @param {object} options
 * @returns {Axis}
 */
function linearAxis(title, format = formatNumber, options = {}) {
  const ticks = { maxTicksLimit: 7, ...options.ticks, callback: (value) => format(value) };
  return { title, place: (value) => value, options: { ...options, ticks } };
}

/**
 * Drops ticks whose labels would collide. Chart.js's own skipping assumes even spacing.
 * @param {number[]} values Placed.
 * @param {object} scale
 * @returns {number[]} Ascending. Those nearest zero are the last to go.
 */
function spacedOut(values, scale) {
  const labelShare = scale.isHorizontal() ? 42 / scale.maxWidth : 16 / scale.maxHeight;
  const gap = (scale.max - scale.min) * labelShare;
  const kept = [];
  for (const value of [...values].sort((a, b) => Math.abs(a) - Math.abs(b))) {
    if (kept.every((other) => Math.abs(value - other) >= gap)) kept.push(value);
  }
  return kept.sort((a, b) => a - b);
}

/**
 * An axis with ticks at chosen values, of which those in view are drawn.
 * @param {string} title
 * @param {(value: number) => number} place
 * @param {number[]} values Ascending.
 * @param {(value: number) => string} format
 * @param {number} margin Room beyond the data, in placed units.
 * @returns {Axis}
 */
function axisAtValues(title, place, values, format, margin) {
  const labels = new Map(values.map((value) => [place(value), format(value)]));
  const options = {
    afterDataLimits(scale) {
      scale.min -= margin;
      scale.max += margin;
    },
    afterBuildTicks(scale) {
      const inView = [...labels.keys()].filter((value) => value >= scale.min && value <= scale.max);
      scale.ticks = spacedOut(inView, scale).map((value) => ({ value }));
    },
    bounds: "data",
    ticks: { callback: (value) => labels.get(value), autoSkip: false },
  };
  return { title, place, options };
}

/** @param {string} title @param {Trial[]} trials Of one unit. @returns {Axis} */
function sizeAxis(title, trials) {
  const format = trials[0].unit === "bytes" ? formatBytes : formatCompact;
  return axisAtValues(title, Math.log10, trials.map(({ size }) => size), format, 0.05);
}

/** @param {number} share @returns {string} A label such as "+10%". */
function changeLabel(share) {
  return (share > 0 ? "+" : "") + formatPercent(share);
}

/**
 * Linear within `knee` of zero and logarithmic beyond: 1% from CLOCK and 700% from it both show.
 * @param {string} title
 * @param {number} knee A power of ten.
 * @param {(value: number) => string} format
 * @returns {Axis}
 */
function stretchedAxis(title, knee, format = changeLabel) {
  const steps = [1, 3, 10, 30, 100, 300, 1000, 3000, 10000].map((step) => step * knee);
  const falls = steps.filter((step) => step <= 1).map((step) => -step).reverse();
  const place = (value) => Math.asinh(value / knee);
  const axis = axisAtValues(title, place, [...falls, 0, ...steps], format, 0.35);
  // Zero and one more label stay in view, or a tight cluster would have no scale.
  Object.assign(axis.options, { suggestedMin: 0, suggestedMax: 0.7 * place(knee) });
  return { ...axis, zeroLine: true };
}

/** @param {string} title @returns {Axis} A linear axis of relative change. */
function changeAxis(title) {
  return { ...linearAxis(title, changeLabel, { beginAtZero: true }), zeroLine: true };
}
