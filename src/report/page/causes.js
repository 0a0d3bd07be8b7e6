// Why the requests of a key-value replay miss: tables in which a bar splits each row's misses by
// cause. The results and the statistics of a trace share them.

/**
 * @typedef {object} Misses
 * @property {number} misses
 * @property {number} evicted_misses
 * @property {number} expired_misses
 * @property {number} deleted_misses
 * @property {number} never_stored_misses
 */

/**
 * @typedef {object} CauseRow
 * @property {string} heading
 * @property {number} requests
 * @property {Misses} counts
 * @property {string[]} [more] Cells for the end of the row.
 */

// Evictions come first and have the only warm colour, since only they depend on the cache. The
// colours also differ in lightness, for grey printing.
const CAUSES = [
  { field: "evicted_misses", name: "Evicted", colour: "#d55e00", gloss: "more memory would help" },
  { field: "expired_misses", name: "Expired", colour: "#56b4e9", gloss: "its TTL ran out" },
  { field: "deleted_misses", name: "Deleted", colour: "#1b4f72", gloss: "a client removed it" },
  { field: "never_stored_misses", name: "Never stored", colour: "#c9ced6", gloss: "no value yet" },
];

function causeLegend() {
  const entry = ({ name, colour, gloss }) => element("span", {},
    element("span", { class: "chip", style: `background: ${colour}` }),
    name, element("span", { class: "note" }, `: ${gloss}`));
  return element("div", { class: "legend" }, ...CAUSES.map(entry));
}

/** @param {Misses} counts @param {number} fullMisses The misses that would fill the cell. */
function causeBar(counts, fullMisses) {
  const parts = CAUSES.filter(({ field }) => counts[field] > 0).map(({ field, name, colour }) =>
    element("span", {
      style: `width: ${100 * counts[field] / fullMisses}%; background: ${colour}`,
      title: `${name}: ${formatPercent(counts[field] / counts.misses)} of these misses`,
    }));
  return element("td", { class: "bar" }, element("div", { "aria-hidden": "true" }, ...parts));
}

/** @param {CauseRow} row @param {number} fullMisses */
function causeTableRow({ heading, requests, counts, more = [] }, fullMisses) {
  return tableRow([heading], [
    causeBar(counts, fullMisses),
    cell(requests ? formatRatio(counts.misses / requests) : NO_VALUE),
    ...CAUSES.map(({ field }) => cell(formatCount(counts[field]))),
    ...more.map(cell),
  ]);
}

/**
 * All its bars have one scale, so a longer bar is always more misses.
 * @param {string} subject The first heading.
 * @param {{title?: string, rows: CauseRow[]}[]} groups
 * @param {string[]} moreHeadings
 */
function causeTable(subject, groups, moreHeadings = []) {
  const names = CAUSES.map(({ name }) => name);
  const headings = [subject, "Misses", "Miss ratio", ...names, ...moreHeadings];
  const fullMisses = groups.flatMap(({ rows }) => rows)
    .reduce((most, { counts }) => Math.max(most, counts.misses), 1);
  const span = { scope: "rowgroup", colspan: String(headings.length) };
  const bodies = groups.map(({ title, rows }) => element("tbody", {},
    title && element("tr", {}, element("th", span, title)),
    ...rows.map((row) => causeTableRow(row, fullMisses))));
  return element("div", { class: "causes" }, table(headings, bodies));
}

/** @param {Misses} counts @param {number} requests @returns {string} Ends a sentence. */
function describeMisses({ misses, evicted_misses: evicted }, requests) {
  if (!misses) return "no request missed.";
  const missed = `${formatPercent(misses / requests)} of the requests missed.`;
  if (!evicted) return `${missed} None of those keys was evicted, so more memory would not help.`;
  const least = formatPercent((misses - evicted) / requests);
  return `${missed} Evictions caused ${formatPercent(evicted / misses)} of the misses, so more `
    + `memory could bring the miss ratio down to ${least} at best.`;
}

/** @param {Trial[]} trials Of one trace. @returns {{trial: Trial, row: Row}[]} */
function keyValueCases(trials) {
  return trials.flatMap((trial) =>
    trial.rows.filter(({ replay }) => replay === "kv").map((row) => ({ trial, row })));
}

/**
 * The case that the page opens on: of those asked for, the best policy at the middle size.
 * @param {{trial: Trial, row: Row}[]} cases At least one.
 */
function leadingCase(cases) {
  const requested = cases.filter(({ row }) => row.role === "requested");
  const bySize = [...groupBy(requested.length ? requested : cases, ({ trial }) => trial).values()];
  return bySize[Math.floor((bySize.length - 1) / 2)]
    .reduce((best, next) => (next.row.misses < best.row.misses ? next : best));
}

/** @param {Trial[]} trials @returns {Child} Only for the key-value replay of a single trace. */
function causeFinding(trials) {
  const cases = keyValueCases(trials);
  if (!cases.length || trials.some(({ trace }) => trace !== trials[0].trace)) return null;
  const { trial, row } = leadingCase(cases);
  return element("p", {}, "Under ", element("strong", {}, row.policy),
    ` at ${trial.name}, ${describeMisses(row, row.requests)}`);
}

/** @param {Trial[]} trials Of one trace. */
function causesSection(trials) {
  const cases = keyValueCases(trials);
  if (!cases.length) return null;
  const groups = [...groupBy(cases, ({ trial }) => trial)].map(([trial, ofSize]) => ({
    title: `Cache size ${trial.name}`,
    rows: ofSize.map(({ row }) => ({ heading: row.policy, requests: row.requests, counts: row })),
  }));
  const hasNamespaces = cases.some(({ row }) => row.namespaces);
  return section("causes", "Why requests miss",
    "Each miss is put down to the way that its key's last value ended. More memory can remove only "
    + "the misses of evicted keys."
    + (hasNamespaces ? "" : " CSV files hold no namespaces; mlclock run --html shows those too."),
    causeLegend(), causeTable("Policy", groups));
}
