// Many traces at once: how each policy's change against CLOCK is distributed, and its worst case.

/** @param {Outcome[]} outcomes Of one policy. */
function summaryRow(outcomes) {
  const misses = sortedChanges(outcomes, "misses");
  const losses = misses.filter((change) => change > 0).length;
  const { trial } = outcomes.find((outcome) => outcome.misses === misses.at(-1));
  return tableRow(seriesLabel(policySeries(outcomes[0].row)), [
    changeCell(median(misses)),
    changeCell(misses[0]),
    changeCell(misses.at(-1)),
    element("td", { class: "case" }, `${trial.trace} at ${trial.name}`),
    cell(`${formatCount(losses)} of ${formatCount(misses.length)}`),
    changeCell(median(sortedChanges(outcomes, "promotions"))),
  ]);
}

/** @param {Outcome[]} outcomes Of one policy. @param {"misses" | "promotions"} field */
function distributionLine(outcomes, field) {
  const known = outcomes.filter((outcome) => outcome[field] !== null);
  const points = known.sort((a, b) => a[field] - b[field]).map((outcome, index) => ({
    x: outcome[field],
    y: (index + 1) / known.length,
    tip: [`${outcome.trial.trace} at ${outcome.trial.name}`,
      ...rowTip(outcome.row, outcome.trial.clock)],
  }));
  return { series: policySeries(outcomes[0].row), points, options: { stepped: "before" } };
}

/** @param {Outcome[][]} rivals @returns {Plot[]} */
function distributionPlots(rivals) {
  const measures = [["misses", "Misses", MISS_KNEE], ["promotions", "Promotions", PROMOTION_KNEE]];
  return measures.map(([field, name, knee]) => ({
    caption: `${name} against CLOCK, over all cases`,
    x: stretchedAxis("Change (stretched near zero)", knee),
    y: linearAxis("Cases with this change or less", formatPercent, { min: 0, max: 1 }),
    lines: rivals.map((outcomes) => distributionLine(outcomes, field)),
  }));
}

/** @param {Trial[]} trials Of several traces. */
function summarySection(trials) {
  const rivals = rivalsOfClock(trials);
  if (!rivals.length) return null;
  const headings = ["Policy", "Median misses", "Best", "Worst", "Worst case", "Losses",
    "Median promotions"];
  return section("summary", "Across all traces",
    "The change against CLOCK, counting each trace at each size as one case. Negative is better, "
    + "and a loss is a case with more misses than CLOCK. A curve ends at the policy's worst case.",
    ...plotGroup(distributionPlots(rivals)),
    table(headings, [element("tbody", {}, ...rivals.map(summaryRow))]));
}
