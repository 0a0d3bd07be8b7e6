// Which requests of a key-value replay miss: one replay's misses by namespace and by operation.

/** @typedef {Misses & {namespace: string, requests: number, writes: number}} Namespace */
/** @typedef {Partial<Misses> & {operation: string, events: number}} Operation */
/** @typedef {Misses & {namespaces: Namespace[], operations: Operation[]}} Breakdown */

/** @param {Namespace[]} namespaces @returns {Namespace[]} Those in use, most misses first. */
function byMisses(namespaces) {
  return namespaces.filter(({ requests, writes }) => requests || writes)
    .sort((a, b) => b.misses - a.misses);
}

/** @param {Breakdown} breakdown @returns {Child[]} */
function namespaceFinding({ namespaces, misses, evicted_misses: evicted }) {
  const requested = namespaces.filter(({ requests }) => requests);
  if (!misses || requested.length < 2) return [];
  const most = (field) => requested.reduce((a, b) => (b[field] > a[field] ? b : a));
  const name = ({ namespace }) => element("strong", {}, namespace);
  const [missing, evicting] = [most("misses"), most("evicted_misses")];
  const first = [" The namespace ", name(missing),
    ` has ${formatPercent(missing.misses / misses)} of the misses`];
  if (!evicted) return [...first, "."];
  const share = `${formatPercent(evicting.evicted_misses / evicted)} of those due to evictions.`;
  return evicting === missing
    ? [...first, `, and ${share}`]
    : [...first, ", and ", name(evicting), ` has ${share}`];
}

/** @param {Namespace[]} namespaces @returns {Child} */
function namespaceKey(namespaces) {
  const meanings = [
    [/^#\d+$/, "A name such as #123 is a hash, since a recording keeps no keys in the clear."],
    [/^\(none\)$/, "Keys that have no namespace count as (none)."],
    [/^\(other\)$/, "Namespaces that were too rare for a row of their own count as (other)."],
  ].filter(([pattern]) => namespaces.some(({ namespace }) => pattern.test(namespace)));
  return meanings.length > 0 && note(meanings.map(([, meaning]) => meaning).join(" "));
}

/** @param {Breakdown} breakdown @param {number} requests @returns {Child[]} */
function breakdownView(breakdown, requests) {
  const namespaces = byMisses(breakdown.namespaces);
  const namespaceRows = namespaces.map((counts) => ({
    heading: counts.namespace,
    requests: counts.requests,
    counts,
    more: [counts.requests, counts.writes].map(formatCount),
  }));
  const operationRows = breakdown.operations.filter((counts) => "misses" in counts)
    .map((counts) => ({
      heading: counts.operation,
      requests: counts.events,
      counts,
      more: [formatCount(counts.events)],
    }));
  return [
    element("p", { class: "finding" }, `Here ${describeMisses(breakdown, requests)}`,
      ...namespaceFinding(breakdown)),
    causeLegend(),
    causeTable("Namespace", [{ rows: namespaceRows }], ["Requests", "Writes"]),
    namespaceKey(namespaces),
    causeTable("Operation", [{ rows: operationRows }], ["Requests"]),
  ];
}

/**
 * @param {string} label Of the menu.
 * @param {{name: string, breakdown: Breakdown, requests: number}[]} choices
 * @param {number} chosen
 */
function breakdownSection(label, choices, chosen) {
  const view = (index) => breakdownView(choices[index].breakdown, choices[index].requests);
  return section("namespaces", "Which keys miss",
    "A namespace is the part of a key that names a kind of data, such as “user:” in “user:1834”.",
    ...picker(label, choices.map(({ name }) => name), view, chosen));
}

/** @param {Trial[]} trials Of one trace. */
function namespacesSection(trials) {
  const cases = keyValueCases(trials).filter(({ row }) => row.namespaces);
  if (!cases.length) return null;
  const choices = cases.map(({ trial, row }) =>
    ({ name: `${row.policy} at ${trial.name}`, breakdown: row, requests: row.requests }));
  return breakdownSection("Policy and size", choices, cases.indexOf(leadingCase(cases)));
}
