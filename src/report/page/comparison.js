// Sections that set policies against each other: the trade-off at each size, and curves over sizes.

const MISS_KNEE = 0.01;
const PROMOTION_KNEE = 0.1;

/** Shades the quarter of the plot in which a policy beats CLOCK on both counts. */
const WINNING_CORNER_PLUGIN = {
  id: "winningCorner",
  beforeDraw({ ctx, chartArea: { left, bottom }, scales }) {
    const [right, top] = [scales.x.getPixelForValue(0), scales.y.getPixelForValue(0)];
    ctx.save();
    ctx.fillStyle = "#eef6fb";
    ctx.fillRect(left, top, right - left, bottom - top);
    ctx.restore();
  },
};

/** @param {Trial} trial @param {(row: Row) => {x: number, y: number}} locate @returns {Line[]} */
function policyMarks(trial, locate) {
  return trial.rows.map((row) => ({
    series: policySeries(row),
    points: [{ ...locate(row), tip: rowTip(row, trial.clock) }],
    options: { markerRadius: 5 },
  }));
}

/** @param {Trial} trial */
function canCompareWithClock({ clock }) {
  return clock?.misses > 0 && clock.promotions > 0;
}

/** @param {Trial} trial */
function relativeTradeOff(trial) {
  return {
    caption: `Cache size ${trial.name}`,
    x: stretchedAxis("Promotions against CLOCK", PROMOTION_KNEE),
    y: stretchedAxis("Misses against CLOCK", MISS_KNEE),
    lines: policyMarks(trial, (row) => ({
      x: changeIn(row, trial.clock, "promotions"),
      y: changeIn(row, trial.clock, "misses"),
    })),
    plugins: [WINNING_CORNER_PLUGIN, MARK_LABELS_PLUGIN],
  };
}

/** @param {Trial} trial */
function absoluteTradeOff(trial) {
  return {
    caption: `Cache size ${trial.name}`,
    x: { ...stretchedAxis("Promotions per request", 0.01, formatNumber), zeroLine: false },
    y: linearAxis("Miss ratio", formatNumber, { grace: "8%" }),
    lines: policyMarks(trial, (row) => ({
      x: row.promotions / Math.max(row.requests, 1),
      y: row.miss_ratio,
    })),
    plugins: [MARK_LABELS_PLUGIN],
  };
}

/** @param {Trial[]} trials Of one trace. */
function tradeOffSection(trials) {
  const contested = trials.filter(({ rows }) => rows.length > 1);
  if (!contested.length) return null;
  const howToRead = "Each mark is a policy: lower is fewer misses, further left fewer promotions. "
    + (contested.some(canCompareWithClock)
      ? "The shaded corner beats CLOCK on both. Axes are linear near CLOCK and logarithmic away "
        + "from it, so that small differences show."
      : "The horizontal axis is linear near zero and logarithmic beyond.");
  const plots = contested.map((trial) =>
    (canCompareWithClock(trial) ? relativeTradeOff(trial) : absoluteTradeOff(trial)));
  return section("trade-off", "Misses against promotions", howToRead, ...plotGroup(plots));
}

/**
 * @param {Trial[]} trials Of one trace and unit.
 * @param {(row: Row, trial: Trial) => number | null} measure
 * @returns {Line[]}
 */
function linesOverSizes(trials, measure) {
  return outcomesByPolicy(trials).map((outcomes) => ({
    series: policySeries(outcomes[0].row),
    points: outcomes.map(({ row, trial }) => ({
      x: trial.size,
      y: measure(row, trial),
      tip: [`Cache size ${trial.name}`, ...rowTip(row, trial.clock)],
    })),
  }));
}

/**
 * Good policies have nearly the same curve, so each comes with its difference from CLOCK.
 * @param {Trial[]} trials Of one trace and unit.
 * @param {{ratioName: string, ratio: string, countName: string, count: string}} measure
 */
function curvePlots(trials, { ratioName, ratio, countName, count }) {
  const x = sizeAxis(`Cache size in ${trials[0].unit} (log scale)`, trials);
  const contested = trials.filter(({ rows }) => rows.length > 1);
  return [{
    caption: ratioName,
    x,
    y: linearAxis(ratioName),
    lines: linesOverSizes(trials, (row) => row[ratio]),
  }, {
    caption: `${countName} against CLOCK`,
    x,
    y: stretchedAxis("Change (stretched near zero)", MISS_KNEE),
    lines: linesOverSizes(contested, (row, { clock }) => changeIn(row, clock, count)),
  }];
}

const CURVE_MEASURES = [
  { ratioName: "Miss ratio", ratio: "miss_ratio", countName: "Misses", count: "misses" },
  {
    ratioName: "Byte miss ratio",
    ratio: "byte_miss_ratio",
    countName: "Missed bytes",
    count: "missed_bytes",
  },
];

/** @param {Trial[]} trials Of one trace. */
function curvesSection(trials) {
  const requested = trials.filter(({ rows }) => rows.some(({ role }) => role === "requested"));
  const plots = [...groupBy(requested, ({ unit }) => unit)]
    .filter(([, ofUnit]) => ofUnit.length > 1)
    .flatMap(([unit, ofUnit]) => CURVE_MEASURES.slice(0, unit === "bytes" ? 2 : 1)
      .flatMap((measure) => curvePlots(ofUnit, measure)));
  if (!plots.length) return null;
  return section("curves", "Miss-ratio curves",
    "The share of requests that miss as the cache grows. Lower is better.", ...plotGroup(plots));
}
