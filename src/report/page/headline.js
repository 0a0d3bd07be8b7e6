// The findings in words, computed over every trace and size.

const MOST_FINDINGS = 3;

/**
 * @param {number[]} changes Ascending.
 * @param {string} noun
 * @returns {string} Such as "8.00% to 11.0% fewer promotions".
 */
function describeChanges(changes, noun) {
  const [low, high] = [changes[0], changes.at(-1)];
  if (low === 0 && high === 0) return `the same number of ${noun}`;
  if (low < 0 && high > 0) {
    return `between ${formatMagnitude(low)} fewer and ${formatMagnitude(high)} more ${noun}`;
  }
  const ends = (low < 0 ? [high, low] : [low, high]).map(formatMagnitude);
  return `${[...new Set(ends)].join(" to ")} ${low < 0 ? "fewer" : "more"} ${noun}`;
}

/** @param {Outcome[]} outcomes Of one policy. @returns {Outcome[]} The worst first. */
function lossesOf(outcomes) {
  return outcomes.filter(({ misses }) => misses > 0).sort((a, b) => b.misses - a.misses);
}

/** @param {Outcome[]} outcomes Of one policy. @returns {Child} */
function lossWarning(outcomes) {
  const losses = lossesOf(outcomes);
  if (!losses.length) return null;
  const { trial } = losses[0];
  const oneTrace = outcomes.every((outcome) => outcome.trial.trace === trial.trace);
  const tally = `${formatCount(losses.length)} of ${formatCount(outcomes.length)}`;
  const extent = oneTrace ? `at ${tally} sizes` : `in ${tally} cases`;
  const place = oneTrace ? `at ${trial.name}` : `on ${trial.trace} at ${trial.name}`;
  const worst = losses.length > 1 ? `${extent}, worst ${place}` : place;
  const detail = outcomes.length > 1 ? ` ${worst}` : "";
  return element("span", { class: "worse" }, ` It missed more than CLOCK${detail}.`);
}

/** @param {Outcome[]} outcomes Of one policy. @param {string} aside */
function finding(outcomes, aside = "") {
  const clauses = ["promotions", "misses"]
    .map((field) => [sortedChanges(outcomes, field), field])
    .filter(([changes]) => changes.length)
    .map(([changes, field]) => describeChanges(changes, field));
  return element("p", {}, "Against CLOCK, ", element("strong", {}, outcomes[0].row.policy),
    `${aside} had ${clauses.join(" and ")}.`, lossWarning(outcomes));
}

/** @param {Outcome[][]} learned @returns {Child[]} */
function learnedFindings(learned) {
  const rest = learned.slice(MOST_FINDINGS);
  const losers = rest.filter((outcomes) => lossesOf(outcomes).length).length;
  const others = formatCounted(rest.length, "more learned policy", "more learned policies");
  return [
    ...learned.slice(0, MOST_FINDINGS).map((outcomes) => finding(outcomes)),
    rest.length > 0
      && element("p", {}, `Of ${others} below, ${losers} missed more than CLOCK at least once.`),
  ];
}

/** @param {Outcome[][]} rivals */
function bestRivalFinding(rivals) {
  const score = (outcomes) => median(sortedChanges(outcomes, "misses"));
  const best = rivals.reduce((a, b) => (score(b) < score(a) ? b : a));
  return finding(best, rivals.length > 1 ? ", the best of the other online policies," : "");
}

/** @param {Trial[]} trials @returns {Child} For results with no CLOCK to measure against. */
function fewestMissesFinding(trials) {
  const contests = trials
    .map(({ rows }) => rows.filter((row) => !isOracle(row)))
    .filter((rows) => rows.length > 1);
  if (!contests.length) return null;
  const winners = contests.flatMap((rows) =>
    rows.filter((row) => rows.every((other) => row.misses <= other.misses)));
  const wins = [...groupBy(winners, ({ policy }) => policy).values()]
    .reduce((a, b) => (b.length > a.length ? b : a));
  return element("p", {}, "No online policy missed less than ",
    element("strong", {}, wins[0].policy),
    ` in ${formatCount(wins.length)} of ${formatCounted(contests.length, "case")}.`);
}

/** @param {Training} training */
function trainingFinding({ threshold, precision, recall, wasted_share: wasted }) {
  const quality = precision === null || recall === null ? ""
    : ` At threshold ${formatNumber(threshold)} the model catches ${formatPercent(recall)} of the `
      + `wasted ones held out, and is right about ${formatPercent(precision)} of those it skips.`;
  return element("p", {}, `${formatPercent(wasted)} of the promotions were wasted.${quality}`);
}

/** @param {Trial[]} trials @returns {Child[]} */
function policyFindings(trials) {
  const online = rivalsOfClock(trials).filter(([{ row }]) => !isOracle(row));
  const learned = online.filter(([{ row }]) => isLearned(row));
  if (learned.length) return learnedFindings(learned);
  return [online.length ? bestRivalFinding(online) : fewestMissesFinding(trials)];
}

/** @param {Trial[]} trials @param {Training | null} training */
function headline(trials, training) {
  const findings = [
    causeFinding(trials),
    ...policyFindings(trials),
    training && trainingFinding(training),
  ];
  if (!findings.some(Boolean)) return null;
  const hasOracle = trials.some(({ rows }) => rows.some(isOracle));
  const terms = "A promotion moves a cached object to the head of a queue, which costs a lock in "
    + "memory or a rewrite on flash."
    + (hasOracle ? " Oracles, drawn hollow, see the future: they serve as yardsticks." : "");
  return element("div", { id: "headline" }, ...findings, note(terms));
}
