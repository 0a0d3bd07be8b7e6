// The page of `mlclock stats` for key-value traffic.

/**
 * @typedef {object} TrafficFields What key-value traffic adds to Stats.
 * @property {"kv"} replay
 * @property {number} events
 * @property {number} fills
 * @property {number} blind_writes
 * @property {number} unrequested_objects
 * @property {number} peak_live_objects
 * @property {number} peak_live_bytes
 * @property {Bin[]} ttls
 * @property {number} ttls_without_expiry
 * @property {Breakdown} unlimited Each point of a curve is a Breakdown too.
 */

/** @typedef {Stats & TrafficFields} Traffic */

/** @param {Traffic} stats @returns {string[][]} Names and values. */
function trafficFacts(stats) {
  const hasSizes = stats.lru_curve_bytes.length > 0;
  const ttls = stats.ttls.reduce((sum, { count }) => sum + count, stats.ttls_without_expiry);
  return [
    ["Live data at its peak", hasSizes
      ? formatBytes(stats.peak_live_bytes) : formatCounted(stats.peak_live_objects, "object")],
    ["Fills: writes that answer a miss", formatCount(stats.fills)],
    ["Blind writes: all the others", formatCount(stats.blind_writes)],
    ttls > 0 && ["TTLs that never expire", formatPercent(stats.ttls_without_expiry / ttls)],
    ["Objects never requested", formatPercent(stats.unrequested_objects / stats.objects)],
  ];
}

/** @param {Traffic} stats */
function operationsFigure({ unlimited, events: total }) {
  const rows = unlimited.operations.map(({ operation, events }) =>
    tableRow([operation], [cell(formatCount(events)), cell(formatPercent(events / total))]));
  return element("figure", {}, element("figcaption", {}, "Events by operation"),
    element("table", {}, element("tbody", {}, ...rows)));
}

const TIME_UNITS = [
  { name: "s", seconds: 1, ticks: [1, 3, 10, 30] },
  { name: "min", seconds: 60, ticks: [1, 2, 5, 10, 30] },
  { name: "h", seconds: 3600, ticks: [1, 3, 8] },
  { name: "d", seconds: 86400, ticks: [1, 3, 7, 30, 100, 365, 1000, 3650] },
];

/** @param {number} seconds */
function formatDuration(seconds) {
  const unit = TIME_UNITS.filter((candidate) => candidate.seconds <= seconds).at(-1);
  return `${formatNumber(seconds / unit.seconds)} ${unit.name}`;
}

/** @param {Bin[]} ttls @returns {Child} */
function ttlFigure(ttls) {
  const values = TIME_UNITS.flatMap(({ seconds, ticks }) => ticks.map((tick) => tick * seconds));
  // The margin keeps a tick in view when every key has the same TTL.
  const axis = axisAtValues("TTL (log scale)", Math.log10, values, formatDuration, 0.32);
  return cumulativeFigure("TTL", "TTLs that expire", ttls, axis, formatDuration);
}

/**
 * @param {Traffic} stats
 * @returns {{name: string, breakdown: Breakdown, requests: number}[]} Unlimited room comes last.
 */
function trafficCaches({ lru_curve_bytes: inBytes, lru_curve: inObjects, unlimited, requests }) {
  const nameOf = (size) => (inBytes.length ? formatBytes(size) : formatCounted(size, "object"));
  const points = (inBytes.length ? inBytes : inObjects)
    .map((point) => ({ name: nameOf(point.cache_size), breakdown: point, requests }));
  return [...points, { name: "Unlimited", breakdown: unlimited, requests }];
}

/** @param {Traffic} stats @returns {Child[]} */
function trafficSections(stats) {
  const caches = trafficCaches(stats);
  const rows = caches.map(({ name, breakdown, requests }) =>
    ({ heading: name, requests, counts: breakdown }));
  return [
    section("totals", "Overview",
      "The trace is replayed as key-value traffic, in which only get, touch and incr are requests. "
      + "Live data is what has been stored, and has not yet expired or been deleted.",
      figureGrid(statsTable(stats), operationsFigure(stats))),
    section("causes", "Why requests miss",
      "Each miss under LRU is put down to the way that its key's last value ended. More memory can "
      + "remove only the misses of evicted keys.",
      causeLegend(), causeTable("Cache size", [{ rows }])),
    breakdownSection("LRU's cache size", caches, caches.length - 1),
    section("lru", "LRU miss-ratio curve",
      "Each point is a replay, with the trace's writes, deletes and TTLs. The largest cache is the "
      + "first to reach the peak of the live data.",
      figureGrid(lruFigure(stats.lru_curve, false), lruFigure(stats.lru_curve_bytes, true))),
    section("spreads", "Distributions",
      `${REUSE_NOTE} It takes no account of writes. A Zipf workload's popularity is a straight `
      + "line.",
      figureGrid(ttlFigure(stats.ttls), popularityFigure(stats), ...spreadFigures(stats))),
  ];
}
