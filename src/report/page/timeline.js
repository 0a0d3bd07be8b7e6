// The section that follows each policy along the trace.

/** @param {Interval} interval @param {"misses" | "promotions"} field @returns {number | null} */
function perRequest(interval, field) {
  return interval.requests ? interval[field] / interval.requests : null;
}

/**
 * @param {Trial} trial
 * @param {Axis} y
 * @param {(interval: Interval) => number | null} measure
 */
function timelinePlot(trial, y, measure) {
  const pointOf = (interval) => {
    const value = measure(interval);
    const tip = [`Up to request ${formatCount(interval.position)}`];
    if (value !== null) tip.push(`${y.title} ${formatNumber(value)}`);
    return { x: interval.position, y: value, tip };
  };
  // One width for every vertical axis keeps the stacked charts aligned in time.
  const afterFit = (scale) => { scale.width = 68; };
  return {
    caption: `${y.title} at cache size ${trial.name}`,
    wide: true,
    x: linearAxis("Requests", formatCompact, { min: 0, bounds: "data" }),
    y: { ...y, options: { ...y.options, afterFit } },
    lines: trial.rows.map((row) => ({
      series: policySeries(row),
      points: (row.timeline ?? []).map(pointOf),
      options: { markerRadius: 2.75, borderWidth: 1.25 },
    })),
  };
}

/** @param {Trial} trial */
function timelinePlots(trial) {
  const promotions = stretchedAxis("Promotions per request", 0.01, formatNumber);
  const share = linearAxis("Threshold", formatNumber, { suggestedMin: 0, suggestedMax: 1 });
  return plotGroup([
    timelinePlot(trial, linearAxis("Miss ratio"), (interval) => perRequest(interval, "misses")),
    timelinePlot(trial, promotions, (interval) => perRequest(interval, "promotions")),
    timelinePlot(trial, share, (interval) => interval.threshold),
  ]);
}

/** @param {Trial[]} trials Of one trace. */
function timelineSection(trials) {
  const hasTimeline = (row) => row.role === "requested" && row.timeline?.length > 1;
  const timed = trials.filter(({ rows }) => rows.some(hasTimeline));
  if (!timed.length) return null;
  return section("timeline", "Over time",
    "Each point covers one stretch of the trace, so warm-up and changes in the workload show. "
    + "The axis of promotions is logarithmic away from zero.",
    ...picker("Cache size", timed.map(({ name }) => name), (index) => timelinePlots(timed[index])));
}
