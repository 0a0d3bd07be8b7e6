// Sections that follow one policy as a setting varies: Offline CLOCK's iterations and ML-CLOCK's
// threshold. Each has a line for every cache size.

/**
 * @typedef {object} Progression
 * @property {Series} series
 * @property {Row[]} rows In ascending order of the setting.
 * @property {Row} baseline
 * @property {(row: Row) => boolean} [isChosen]
 */

/**
 * @param {Progression[]} progressions
 * @param {"iteration" | "threshold"} setting
 * @param {"misses" | "promotions"} field
 * @returns {Line[]}
 */
function progressionLines(progressions, setting, field) {
  return progressions.map(({ series, rows, baseline, isChosen }) => ({
    series,
    points: rows.map((row) => ({
      x: row[setting],
      y: changeIn(row, baseline, field),
      tip: [`At ${setting} ${formatNumber(row[setting])}`, ...rowTip(row, baseline)],
      ringed: isChosen?.(row),
    })),
  }));
}

/** @param {Trial[]} trials Of one trace. */
function iterationsSection(trials) {
  const progressions = trials.flatMap((trial) => trial.iterated.map((rows) => ({
    series: sizeSeries(trial, trials),
    rows,
    baseline: rows[0],
  })));
  if (!progressions.length) return null;
  const x = linearAxis("Iteration", formatNumber, { bounds: "data", ticks: { precision: 0 } });
  const plots = [...groupBy(progressions, ({ baseline }) => baseline.policy)]
    .flatMap(([policy, ofPolicy]) => ["misses", "promotions"].map((field) => ({
      caption: `${policy}: ${field}`,
      x,
      y: changeAxis("Change from the first iteration"),
      lines: progressionLines(ofPolicy, "iteration", field),
    })));
  return section("iterations", "Offline CLOCK by iteration",
    "This oracle replays the trace, skipping the promotions that earlier replays found wasted. "
    + "Where the lines level off shows what foresight can save at each cache size.",
    ...plotGroup(plots));
}

/**
 * @param {Trial} trial
 * @param {Trial[]} trials
 * @param {Training | null} training
 * @returns {Progression}
 */
function thresholdProgression(trial, trials, training) {
  const requested = trial.rows.filter((row) => row.family === "ml-clock" && row.threshold !== null);
  const chosen = requested.length ? requested : [training].filter(Boolean);
  // A threshold that has been through a model file has only single precision.
  const isChosen = (row) =>
    chosen.some(({ threshold }) => Math.abs(threshold - row.threshold) < 1e-6);
  return {
    series: sizeSeries(trial, trials),
    rows: distinctBy([...trial.sweep, ...requested], "threshold"),
    baseline: trial.clock,
    isChosen,
  };
}

/** @param {Trial[]} trials Of one trace. @param {Training | null} training */
function thresholdSection(trials, training) {
  const progressions = trials
    .filter(({ sweep, clock }) => sweep.length && clock?.misses)
    .map((trial) => thresholdProgression(trial, trials, training));
  if (!progressions.length) return null;
  const x = linearAxis("Threshold", formatNumber, { ticks: { maxTicksLimit: 11 } });
  return section("threshold", "Choosing the threshold",
    "ML-CLOCK skips a promotion when the chance that it is wasted reaches the threshold, so a "
    + "lower one saves more promotions and risks more misses. Each line is a cache size; a ring "
    + "marks the threshold in use.",
    ...plotGroup([{
      caption: "Misses against CLOCK",
      x,
      y: stretchedAxis("Change (stretched near zero)", MISS_KNEE),
      lines: progressionLines(progressions, "threshold", "misses"),
    }, {
      caption: "Promotions against CLOCK",
      x,
      y: changeAxis("Change"),
      lines: progressionLines(progressions, "threshold", "promotions"),
    }]));
}
