// Names written beside the marks of a scatter plot, which saves a trip to the legend.

/** @typedef {{left: number, top: number, right: number, bottom: number}} Box */

const LABEL_HEIGHT = 12;
const MARK_CLEARANCE = 7;

// Beyond this many marks a name could belong to any neighbour, and only the legend is reliable.
const MOST_LABELS = 12;

/** @param {number} x @param {number} y @param {number} width @param {number} height */
function boxAround(x, y, width, height) {
  return { left: x - width / 2, right: x + width / 2, top: y - height / 2, bottom: y + height / 2 };
}

/** @param {Box} a @param {Box} b */
function overlaps(a, b) {
  return a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
}

/** @param {Box} inner @param {Box} outer */
function isInside(inner, outer) {
  return inner.left >= outer.left && inner.right <= outer.right
    && inner.top >= outer.top && inner.bottom <= outer.bottom;
}

/** @param {{x: number, y: number}} mark @param {number} width @returns {Box[]} The best first. */
function labelPlaces({ x, y }, width) {
  const across = width / 2 + MARK_CLEARANCE + 1;
  const up = LABEL_HEIGHT / 2 + MARK_CLEARANCE + 1;
  // Marks crowd along the rule through CLOCK, so a label sits a little off its mark's own height.
  const offsets = [[across, -7], [-across, -7], [across, 7], [-across, 7], [0, -up], [0, up]];
  return offsets.map(([dx, dy]) => boxAround(x + dx, y + dy, width, LABEL_HEIGHT));
}

/** Labels each dataset's single mark, unless the label would cover another mark or label. */
const MARK_LABELS_PLUGIN = {
  id: "markLabels",
  afterDatasetsDraw(chart) {
    const { ctx, chartArea } = chart;
    const metas = chart.getSortedVisibleDatasetMetas();
    if (metas.length > MOST_LABELS) return;
    const side = 2 * MARK_CLEARANCE;
    const taken = metas.map(({ data: [{ x, y }] }) => boxAround(x, y, side, side));
    const isFree = (box) => isInside(box, chartArea) && !taken.some((used) => overlaps(box, used));
    ctx.save();
    const font = `11px ${Chart.defaults.font.family}`;
    Object.assign(ctx, { font, fillStyle: INK, textAlign: "left", textBaseline: "top" });
    for (const { label, data: [mark] } of metas) {
      const box = labelPlaces(mark, ctx.measureText(label).width).find(isFree);
      if (!box) continue;
      taken.push(box);
      ctx.fillText(label, box.left, box.top);
    }
    ctx.restore();
  },
};
