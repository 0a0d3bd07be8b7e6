// Numbers as text. The locale is fixed so that a report reads the same for everyone it is sent to.

const NO_VALUE = "–";
const COUNT_FORMAT = new Intl.NumberFormat("en-US");
const COMPACT_FORMAT = new Intl.NumberFormat("en-US", {
  notation: "compact",
  maximumSignificantDigits: 3,
});

/** @param {number} count */
function formatCount(count) {
  return COUNT_FORMAT.format(count);
}

/** @param {number} count @returns {string} Such as "1.25M". */
function formatCompact(count) {
  return COMPACT_FORMAT.format(count);
}

/** @param {number} count @param {string} one @param {string} many */
function formatCounted(count, one, many = `${one}s`) {
  return `${formatCount(count)} ${count === 1 ? one : many}`;
}

/** @param {number} value @returns {string} At most three significant digits. */
function formatNumber(value) {
  if (Math.abs(value) >= 1000) return formatCompact(value);
  return String(Number(value.toPrecision(3))).replace(/^-/, "−");
}

/** @param {number} bytes */
function formatBytes(bytes) {
  const units = ["B", "KiB", "MiB", "GiB", "TiB", "PiB"];
  const power = Math.min(Math.floor(Math.log2(Math.max(bytes, 1)) / 10), units.length - 1);
  const scaled = bytes / 1024 ** power;
  return `${scaled >= 100 ? Math.round(scaled) : formatNumber(scaled)} ${units[power]}`;
}

/** @param {number} ratio */
function formatRatio(ratio) {
  return ratio.toFixed(4);
}

/** @param {number | null} share */
function formatPercent(share) {
  return share === null ? NO_VALUE : `${formatNumber(100 * share)}%`;
}

/**
 * The size of a relative change. Misses often differ by hundredths of a percent, and a loss must
 * never be rounded into a tie.
 * @param {number} change
 */
function formatMagnitude(change) {
  const percent = Math.abs(100 * change);
  if (percent === 0) return "0%";
  const decimals = percent >= 10 ? 1 : Math.max(2, -Math.floor(Math.log10(percent)));
  return `${percent.toFixed(decimals)}%`;
}

/** @param {number | null} change */
function formatChange(change) {
  if (change === null) return NO_VALUE;
  return (change > 0 ? "+" : change < 0 ? "−" : "") + formatMagnitude(change);
}

/** @param {Row} row @returns {string} Such as "10% (4,897 objects)". */
function formatSize({ cache_size: size, size_unit: unit, size_label: label }) {
  const amount = unit === "bytes" ? formatBytes(size) : formatCounted(size, "object");
  const isShare = /%$|^0?\.\d+$/.test(label);
  return isShare ? `${label} (${amount})` : amount;
}
