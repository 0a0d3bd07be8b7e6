// The colour and marker of each series. Both always vary together, so that charts survive colour
// blindness and grey printing.

/**
 * @typedef {object} Series
 * @property {string} name
 * @property {string} colour
 * @property {{shape: string, rotation: number, scale: number}} marker
 * @property {boolean} [oracle] Drawn hollow and dashed.
 * @property {boolean} [learned] Drawn on top, because it lands close to CLOCK and would be covered.
 */

// Okabe and Ito's palette without its faint yellow, plus two of Paul Tol's. Eight colours and seven
// markers share no factor, which gives 56 pairs before one repeats.
const PALETTE = [
  "#d55e00", "#0072b2", "#009e73", "#e69f00", "#cc79a7", "#56b4e9", "#882255", "#999933",
];
const INK = "#1c2128";
const MUTED_INK = "#57606a";

// The scales even out the areas of the shapes.
const MARKERS = [
  { shape: "rectRot", rotation: 0, scale: 1.25 },
  { shape: "triangle", rotation: 0, scale: 1.25 },
  { shape: "rect", rotation: 0, scale: 1.2 },
  { shape: "triangle", rotation: 180, scale: 1.25 },
  { shape: "circle", rotation: 0, scale: 1 },
  { shape: "triangle", rotation: 90, scale: 1.25 },
  { shape: "triangle", rotation: 270, scale: 1.25 },
];
const CLOCK_MARKER = { shape: "circle", rotation: 0, scale: 1 };

// Sizes are ordered, so they take a light-to-dark ramp (viridis) that no policy uses.
const SIZE_RAMP = ["#7ad151", "#44bf70", "#22a884", "#21918c", "#2a788e", "#355f8d", "#414487",
  "#440154"];

/** @type {Map<string, Series>} By policy text. */
const policyStyles = new Map();

/**
 * Styles are dealt once for the whole report, so a policy keeps its look from trace to trace.
 * Learned policies are the subject and get the strongest colours.
 * @param {Trial[]} trials
 */
function assignPolicyStyles(trials) {
  const rank = (row) => (isLearned(row) ? 0 : isOracle(row) ? 2 : 1);
  const rows = outcomesByPolicy(trials).map(([{ row }]) => row);
  for (const { policy } of rows.filter((row) => row.is_clock)) {
    policyStyles.set(policy, { name: policy, colour: INK, marker: CLOCK_MARKER });
  }
  rows.filter((row) => !row.is_clock).sort((a, b) => rank(a) - rank(b)).forEach((row, index) => {
    policyStyles.set(row.policy, {
      name: row.policy,
      colour: PALETTE[index % PALETTE.length],
      marker: MARKERS[index % MARKERS.length],
      oracle: isOracle(row),
      learned: isLearned(row),
    });
  });
}

/** @param {Row} row @returns {Series} */
function policySeries(row) {
  return policyStyles.get(row.policy);
}

/** @param {Trial} trial @param {Trial[]} trials All sizes of its trace. @returns {Series} */
function sizeSeries(trial, trials) {
  const index = trials.indexOf(trial);
  const position = trials.length > 1 ? index / (trials.length - 1) : 0.7;
  return {
    name: trial.name,
    colour: SIZE_RAMP[Math.round(position * (SIZE_RAMP.length - 1))],
    marker: MARKERS[index % MARKERS.length],
  };
}

/** @param {Series} series A short line through the series' marker. */
function swatch({ colour, marker, oracle }) {
  const [width, height, density] = [26, 14, 4];
  const canvas = element("canvas", { class: "swatch", "aria-hidden": "true" });
  Object.assign(canvas, { width: width * density, height: height * density });
  const context = canvas.getContext("2d");
  context.scale(density, density);
  context.fillStyle = colour;
  for (const x of [0, width - 5]) context.fillRect(x, height / 2 - 0.75, 5, 1.5);
  if (!oracle) context.fillRect(0, height / 2 - 0.75, width, 1.5);
  Object.assign(context, { fillStyle: oracle ? "#fff" : colour, strokeStyle: colour });
  const { shape: pointStyle, rotation, scale } = marker;
  const point = { pointStyle, rotation, radius: 4 * scale, borderWidth: 1 };
  Chart.helpers.drawPoint(context, point, width / 2, height / 2);
  return canvas;
}

/** @param {Series} series @returns {Child[]} How legends and tables name a series. */
function seriesLabel(series) {
  const tag = element("span", { class: "tag", title: "Sees the future" }, "oracle");
  return [swatch(series), element("span", { class: "name" }, series.name), series.oracle && tag];
}
