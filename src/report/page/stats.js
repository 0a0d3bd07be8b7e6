// The page of `mlclock stats`: what one trace is like.

/**
 * @typedef {object} Stats Only the fields that the page reads are listed.
 * @property {string} trace
 * @property {string} trace_format
 * @property {"kv"} [replay]
 * @property {number} requests
 * @property {number} objects
 * @property {number} requested_bytes
 * @property {number} working_set_bytes
 * @property {number} resized_requests
 * @property {number | null} time_span_seconds
 * @property {number | null} writes
 * @property {number} one_hit_share
 * @property {number | null} zipf_alpha
 * @property {number | null} zipf_r_squared
 * @property {{rank: number, requests: number}[]} popularity
 * @property {Bin[]} object_sizes
 * @property {Bin[]} reuse_distances
 * @property {CurvePoint[]} lru_curve
 * @property {CurvePoint[]} lru_curve_bytes Empty for a trace without sizes.
 */

/** @typedef {{up_to: number, count: number}} Bin */
/** @typedef {{cache_size: number, misses: number, miss_ratio: number}} CurvePoint */

/** @param {string} title @param {boolean} inBytes @returns {Axis} */
function logAxis(title, inBytes = false) {
  const powers = Array.from({ length: 60 }, (_, power) => (inBytes ? 2 : 10) ** power);
  return axisAtValues(`${title} (log scale)`, Math.log10, powers,
    inBytes ? formatBytes : formatCompact, 0.05);
}

/**
 * @param {string} caption
 * @param {Axis} x
 * @param {Axis} y
 * @param {Point[]} points
 * @returns {Child}
 */
function statsFigure(caption, x, y, points) {
  const series = { name: caption, colour: PALETTE[1], marker: CLOCK_MARKER };
  const options = { markerRadius: 2 };
  return points.length > 0 && plotFigure({ caption, x, y, lines: [{ series, points, options }] });
}

/** @param {CurvePoint[]} curve @param {boolean} inBytes @returns {Child} */
function lruFigure(curve, inBytes) {
  const unit = inBytes ? "bytes" : "objects";
  const points = curve.map(({ cache_size: x, miss_ratio: y }) => {
    const size = inBytes ? formatBytes(x) : formatCounted(x, "object");
    return { x, y, tip: [size, `Miss ratio ${formatRatio(y)}`] };
  });
  return statsFigure(`Cache sized in ${unit}`, logAxis(`Cache size in ${unit}`, inBytes),
    linearAxis("Miss ratio", formatNumber, { min: 0, max: 1 }), points);
}

/**
 * @param {string} caption
 * @param {string} whole
 * @param {Bin[]} bins
 * @param {Axis} axis
 * @param {(value: number) => string} format
 */
function cumulativeFigure(caption, whole, bins, axis, format) {
  const total = bins.reduce((sum, { count }) => sum + count, 0);
  let seen = 0;
  const points = bins.map(({ up_to: x, count }) => {
    seen += count;
    return { x, y: seen / total, tip: [`${formatPercent(seen / total)} up to ${format(x)}`] };
  });
  return statsFigure(caption, axis,
    linearAxis(`Share of ${whole}`, formatPercent, { min: 0, max: 1 }), points);
}

/** @param {Stats} stats @returns {Child} */
function popularityFigure({ popularity }) {
  const points = popularity.map(({ rank: x, requests: y }) =>
    ({ x, y, tip: [`Rank ${formatCount(x)}`, formatCounted(y, "request")] }));
  return statsFigure("Popularity", logAxis("Rank"), logAxis("Requests"), points);
}

/** @param {Stats} stats @returns {HTMLElement} */
function statsTable(stats) {
  const hasSizes = stats.lru_curve_bytes.length > 0;
  const facts = [
    ["Format", stats.trace_format],
    ["Requests", formatCount(stats.requests)],
    ["Objects", formatCount(stats.objects)],
    hasSizes && ["Bytes requested", formatBytes(stats.requested_bytes)],
    hasSizes && ["Working set", formatBytes(stats.working_set_bytes)],
    stats.time_span_seconds !== null && ["Time span", `${formatCount(stats.time_span_seconds)} s`],
    ...(stats.replay === "kv" ? trafficFacts(stats) : [
      stats.writes !== null && ["Writes", formatPercent(stats.writes / stats.requests)],
    ]),
    ["Objects requested once", formatPercent(stats.one_hit_share)],
    stats.zipf_alpha !== null && ["Zipf fit",
      `alpha ${formatNumber(stats.zipf_alpha)}, R² ${formatNumber(stats.zipf_r_squared)}`],
  ];
  return factsFigure("Totals", facts.filter(Boolean));
}

const REUSE_NOTE = "A request's reuse distance counts the distinct objects since its own was last "
  + "requested, that one included.";

/** @param {Stats} stats @returns {Child[]} */
function spreadFigures({ reuse_distances: reuses, object_sizes: sizes, lru_curve_bytes: inBytes }) {
  return [
    cumulativeFigure("Reuse distance", "reuses", reuses, logAxis("Distinct objects"), formatCount),
    inBytes.length > 0
      && cumulativeFigure("Object size", "objects", sizes, logAxis("Size", true), formatBytes),
  ];
}

/** @param {Stats} stats @returns {Child[]} */
function statsSections(stats) {
  if (stats.replay === "kv") return trafficSections(stats);
  const resized = stats.resized_requests
    ? " Some objects change size, and the curve in bytes keeps the size that each first had." : "";
  return [
    section("totals", "Overview", "A Zipf workload's popularity is a straight line.",
      figureGrid(statsTable(stats), popularityFigure(stats))),
    section("lru", "LRU miss-ratio curve",
      `Exact at every point. It levels off at the first-time misses, which no cache avoids.${resized}`,
      figureGrid(lruFigure(stats.lru_curve, false), lruFigure(stats.lru_curve_bytes, true))),
    section("spreads", "Distributions", REUSE_NOTE, figureGrid(...spreadFigures(stats))),
  ];
}
