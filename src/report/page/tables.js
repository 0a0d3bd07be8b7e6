// The exact numbers: every result of one trace.

/** @param {string} text */
function cell(text) {
  return element("td", {}, text);
}

/** @param {number | null} change Less is better in every column. */
function changeCell(change) {
  const attributes = change ? { class: change < 0 ? "better" : "worse" } : {};
  return element("td", attributes, formatChange(change));
}

/** @param {Child[]} heading @param {HTMLElement[]} cells */
function tableRow(heading, cells) {
  return element("tr", {}, element("th", { scope: "row" }, ...heading), ...cells);
}

/** @param {string} caption @param {string[][]} facts Names and values. */
function factsFigure(caption, facts) {
  const rows = facts.map(([name, value]) => tableRow([name], [cell(value)]));
  return element("figure", {}, element("figcaption", {}, caption),
    element("table", {}, element("tbody", {}, ...rows)));
}

/** @param {string[]} headings @param {HTMLElement[]} bodies */
function table(headings, bodies) {
  const cells = headings.map((heading) => element("th", { scope: "col" }, heading));
  const head = element("thead", {}, element("tr", {}, ...cells));
  return element("div", { class: "scroll" }, element("table", {}, head, ...bodies));
}

/**
 * @param {Trial[]} trials
 * @returns {{heading: string, cellOf: (row: Row, clock?: Row) => HTMLElement}[]}
 */
function resultColumns(trials) {
  const hasClock = trials.some(({ clock }) => clock);
  const hasBytes = trials.some(({ unit }) => unit === "bytes");
  const value = (heading, field, format) => ({
    heading,
    cellOf: (row) => cell(format(row[field])),
  });
  const change = (field) => hasClock && {
    heading: "vs CLOCK",
    cellOf: (row, clock) => changeCell(row === clock ? null : changeIn(row, clock, field)),
  };
  return [
    value("Miss ratio", "miss_ratio", formatRatio),
    value("Misses", "misses", formatCount),
    change("misses"),
    hasBytes && value("Byte miss ratio", "byte_miss_ratio", formatRatio),
    hasBytes && change("missed_bytes"),
    value("Promotions", "promotions", formatCount),
    change("promotions"),
  ].filter(Boolean);
}

/** @param {Trial[]} trials Of one trace. */
function resultsSection(trials) {
  const filled = trials.filter(({ rows }) => rows.length);
  if (!filled.length) return null;
  const columns = resultColumns(filled);
  const span = { scope: "rowgroup", colspan: String(columns.length + 1) };
  const bodies = filled.map(({ name, rows, clock }) => element("tbody", {},
    element("tr", {}, element("th", span, `Cache size ${name}`)),
    ...rows.map((row) =>
      tableRow(seriesLabel(policySeries(row)), columns.map(({ cellOf }) => cellOf(row, clock))))));
  return section("results", "Results",
    "Less is better in every column. Changes are relative to CLOCK at the same size, and a policy "
    + "that iterates shows its last iteration.",
    table(["Policy", ...columns.map(({ heading }) => heading)], bodies));
}
