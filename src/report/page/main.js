// Reads the embedded results and lays out the page. The files of this folder are joined into one
// script in name order, so nothing may call across files before the document has loaded.

/**
 * @typedef {object} Report
 * @property {string} mlclock The version that wrote it.
 * @property {string} command
 * @property {{name: string, format: string, requests: number, objects: number,
 *   working_set_bytes: number, replay: string}[]} traces Empty when the report was merged from CSV
 *   files.
 * @property {Row[]} rows
 * @property {Feature[]} features
 * @property {Training | null} training
 * @property {Stats} [stats]
 */

/** @param {Report} report @param {string} name @returns {Child} */
function traceFacts(report, name) {
  const trace = report.traces.find((candidate) => candidate.name === name);
  if (!trace) return null;
  const hasSizes = trace.working_set_bytes > trace.objects;
  return note([
    formatCounted(trace.requests, "request"),
    formatCounted(trace.objects, "object"),
    hasSizes && `${formatBytes(trace.working_set_bytes)} working set`,
    `${trace.format} format`,
    trace.replay === "kv" && "key-value replay",
  ].filter(Boolean).join(" · "));
}

/** @param {Report} report @param {string} name @param {Trial[]} allTrials @returns {Child[]} */
function traceSections(report, name, allTrials) {
  const trials = allTrials.filter(({ trace }) => trace === name);
  const ownFeatures = report.features.filter(({ trace }) => trace === name);
  const trainingFeatures = report.features.filter(({ trace }) => trace === "");
  return [
    causesSection(trials),
    namespacesSection(trials),
    tradeOffSection(trials),
    curvesSection(trials),
    iterationsSection(trials),
    thresholdSection(trials, report.training),
    timelineSection(trials),
    featuresSection(ownFeatures.length ? ownFeatures : trainingFeatures),
    modelSection(report.training),
    resultsSection(trials),
  ];
}

/** @param {Report} report @param {string[]} names @param {Trial[]} trials @returns {Child[]} */
function manyTraces(report, names, trials) {
  const view = (index) =>
    [traceFacts(report, names[index]), ...traceSections(report, names[index], trials)];
  const label = `Trace in detail (one of ${formatCount(names.length)})`;
  return [summarySection(trials), element("div", { id: "traces" }, ...picker(label, names, view))];
}

/** @param {Report} report @param {string[]} names */
function titleOf(report, names) {
  const compares = report.rows.some(({ role }) => role === "requested");
  const subject = report.training && !compares ? "Training" : "Cache policies";
  if (!names.length) return report.training ? "Training report" : "No results";
  return `${subject} on ${names.length > 1 ? formatCounted(names.length, "trace") : names[0]}`;
}

/** @param {Report} report */
function commandSection({ command, mlclock }) {
  return section("command", "Command", `This report was made by mlclock ${mlclock}, run as:`,
    element("pre", {}, command));
}

/** @param {Report} report @returns {[string, Child[]]} The title, and what follows it. */
function resultsPage(report) {
  const trials = makeTrials(keepReplaysApart(report.rows));
  const names = [...new Set(trials.map(({ trace }) => trace))];
  assignPolicyStyles(trials);
  return [titleOf(report, names), [
    names.length === 1 && traceFacts(report, names[0]),
    headline(trials, report.training),
    ...(names.length > 1
      ? manyTraces(report, names, trials)
      : traceSections(report, names[0], trials)),
  ]];
}

/** @param {Report} report */
function showReport(report) {
  const { stats } = report;
  const [title, body] = stats ? [stats.trace, statsSections(stats)] : resultsPage(report);
  const parts = [element("h1", {}, title), ...body, commandSection(report)];
  document.title = `${title} · mlclock`;
  document.querySelector("main").replaceChildren(...parts.filter(Boolean));
  drawCharts(document);
}

document.addEventListener("DOMContentLoaded", () => {
  setUpCharts();
  showReport(JSON.parse(document.getElementById("data").textContent));
});
