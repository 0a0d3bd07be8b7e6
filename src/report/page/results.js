// The embedded results, grouped by trace and cache size and compared with CLOCK.

/**
 * @typedef {object} Interval
 * @property {number} position Where in the trace the interval ends.
 * @property {number} requests
 * @property {number} misses
 * @property {number} promotions
 * @property {number | null} threshold
 */

/**
 * @typedef {object} Row One replay. Only the fields that the page reads are listed.
 * @property {string} trace
 * @property {string} policy As the user typed it.
 * @property {string} family
 * @property {boolean} is_clock
 * @property {boolean} is_oracle
 * @property {boolean} is_learned
 * @property {"requested" | "baseline" | "sweep"} role
 * @property {number} iteration
 * @property {number} cache_size
 * @property {"objects" | "bytes"} size_unit
 * @property {string} size_label
 * @property {number} requests
 * @property {number} misses
 * @property {number} miss_ratio
 * @property {number} missed_bytes
 * @property {number} byte_miss_ratio
 * @property {number} promotions
 * @property {number | null} threshold
 * @property {"reads" | "kv"} replay A key-value row also has the fields of Misses, and unless it
 *   came from CSV, those of Breakdown.
 * @property {Interval[]} [timeline]
 */

/**
 * @typedef {object} Trial Everything replayed on one trace at one cache size.
 * @property {string} trace
 * @property {string} name The size, for people.
 * @property {number} size
 * @property {"objects" | "bytes"} unit
 * @property {Row[]} rows The last iteration of each policy.
 * @property {Row[][]} iterated Every iteration of the policies that have several.
 * @property {Row[]} sweep
 * @property {Row | undefined} clock
 */

/** @typedef {{row: Row, trial: Trial, misses: number | null, promotions: number | null}} Outcome */

/** @param {Row} row */
function isOracle(row) {
  return row.is_oracle;
}

/** @param {Row} row */
function isLearned(row) {
  return row.is_learned;
}

/**
 * @template T, K
 * @param {T[]} items
 * @param {(item: T) => K} keyOf
 * @returns {Map<K, T[]>} In order of first appearance.
 */
function groupBy(items, keyOf) {
  const groups = new Map();
  for (const item of items) {
    const key = keyOf(item);
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key).push(item);
  }
  return groups;
}

/**
 * Merged files may repeat a replay; the later one stands.
 * @param {Row[]} rows
 * @param {"iteration" | "threshold"} field
 * @returns {Row[]} One for each value of the field, ascending.
 */
function distinctBy(rows, field) {
  const latest = new Map(rows.map((row) => [row[field], row]));
  return [...latest.values()].sort((a, b) => a[field] - b[field]);
}

/** @param {Row[]} rows All of one trace and size. @returns {Trial} */
function makeTrial(rows) {
  const shown = rows.filter((row) => row.role !== "sweep");
  const byPolicy = [...groupBy(shown, (row) => row.policy).values()];
  const histories = byPolicy.map((group) => distinctBy(group, "iteration"));
  const finals = histories.map((history) => history.at(-1));
  return {
    trace: rows[0].trace,
    name: formatSize(rows[0]),
    size: rows[0].cache_size,
    unit: rows[0].size_unit,
    rows: finals,
    iterated: histories.filter((history) => history.length > 1),
    sweep: rows.filter((row) => row.role === "sweep"),
    clock: finals.find((row) => row.is_clock),
  };
}

/**
 * The two replays of one file count different things, so they become two traces.
 * @param {Row[]} rows
 * @returns {Row[]}
 */
function keepReplaysApart(rows) {
  const read = new Set(rows.filter(({ replay }) => replay === "reads").map(({ trace }) => trace));
  return rows.map((row) => (row.replay === "kv" && read.has(row.trace)
    ? { ...row, trace: `${row.trace} (key-value replay)` } : row));
}

/** @param {Row[]} rows @returns {Trial[]} Trace by trace, from the smallest size up. */
function makeTrials(rows) {
  return [...groupBy(rows, (row) => row.trace).values()].flatMap((ofTrace) =>
    [...groupBy(ofTrace, (row) => `${row.cache_size} ${row.size_unit}`).values()]
      .map(makeTrial)
      .sort((a, b) => a.unit.localeCompare(b.unit) || a.size - b.size));
}

/**
 * @param {Row} row
 * @param {Row | undefined} baseline
 * @param {"misses" | "missed_bytes" | "promotions"} field
 * @returns {number | null} The relative change, or null when there is nothing to divide by.
 */
function changeIn(row, baseline, field) {
  return baseline?.[field] ? row[field] / baseline[field] - 1 : null;
}

/** @param {Trial[]} trials @returns {Outcome[][]} For each policy, how it did against CLOCK. */
function outcomesByPolicy(trials) {
  const outcomes = trials.flatMap((trial) => trial.rows.map((row) => ({
    row,
    trial,
    misses: changeIn(row, trial.clock, "misses"),
    promotions: changeIn(row, trial.clock, "promotions"),
  })));
  return [...groupBy(outcomes, ({ row }) => row.policy).values()];
}

/** @param {Trial[]} trials @returns {Outcome[][]} The same, where a comparison is possible. */
function rivalsOfClock(trials) {
  return outcomesByPolicy(trials)
    .map((outcomes) => outcomes.filter(({ row, misses }) => !row.is_clock && misses !== null))
    .filter((outcomes) => outcomes.length > 0);
}

/** @param {Outcome[]} outcomes @param {"misses" | "promotions"} field @returns {number[]} */
function sortedChanges(outcomes, field) {
  const known = outcomes.map((outcome) => outcome[field]).filter((change) => change !== null);
  return known.sort((a, b) => a - b);
}

/** @param {number[]} sorted @returns {number | null} */
function median(sorted) {
  const middle = (sorted.length - 1) / 2;
  return sorted.length ? (sorted[Math.floor(middle)] + sorted[Math.ceil(middle)]) / 2 : null;
}
