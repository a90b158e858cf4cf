/** Figures, plans and notices in the page's words. docs/events.md names their values. */

const UNITS = [[1e9, "GB"], [1e6, "MB"], [1e3, "kB"]];
// Notices of something lost or at risk. The others only say what is done.
const WARNINGS = new Set([
  "alpha-lost", "clock-skips", "cut-off", "damaged-places", "damaged-tracks", "damaged-video", "disk-space", "dropped",
  "frames-lost", "frames-resized", "maybe-interlaced", "not-read", "not-written", "numbering-skips", "one-part", "programmes",
  "shape-changes", "sound-lost", "subtitles-displaced", "warning",
]);

export const sentence = (line) => (/^[a-z]+[ ,;:]/.test(line) && !line.startsWith("vsr") ? line[0].toUpperCase() + line.slice(1) : line);
export const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;
export const percent = (share) => `${Math.floor(100 * share)}%`;
export const nameOf = (path) => path.slice(Math.max(path.lastIndexOf("/"), path.lastIndexOf("\\")) + 1);
export const folderOf = (path) => path.slice(0, -nameOf(path).length - 1) || "/";

export function bytes(count) {
  const [size, unit] = UNITS.find(([size]) => count >= size) ?? UNITS.at(-1);
  return `${Number((count / size).toPrecision(2))} ${unit}`;
}

export function clock(seconds, decimals = 0) {
  const ticks = Math.round(seconds * 10 ** decimals) / 10 ** decimals;
  const [hours, minutes] = [Math.floor(ticks / 3600), Math.floor(ticks / 60) % 60];
  const rest = (ticks % 60).toFixed(decimals).padStart(decimals ? 3 + decimals : 2, "0");
  return hours ? `${hours}:${String(minutes).padStart(2, "0")}:${rest}` : `${minutes}:${rest}`;
}

/** NaN for what is no time. */
export const secondsOf = (text) => (text.trim() ? text.split(":").reduce((sum, part) => 60 * sum + Number(part), 0) : NaN);

/** A track's name has its codec in brackets. */
const plain = ({ text }) => text.replace(/ \([^)]*\)/g, "").replace("dropped, since the output cannot hold it", "left out");
export const warnings = (notices) => [...new Set(notices.filter(({ code }) => WARNINGS.has(code)).map(plain).map(sentence))];

/** Pairs of a label and its text. */
export function facts(plan) {
  const rate = `${plan.steady ? "" : "a varying rate, mostly "}${Number(plan.rate.toPrecision(5))} a second`;
  return Object.entries({
    From: plan.input_format.join(", "),
    Frames: plan.duration === null ? "1" : `${plan.frames} at ${rate}, ${plan.duration.toFixed(2)} s`,
    To: `${plan.output}: ${plan.width}x${plan.height}, ${plan.output_format}`,
    Tracks: plan.carried.join(", ") || "only the picture",
    Memory: `about ${bytes(plan.memory)}${plan.available_memory ? `, of ${bytes(plan.available_memory)} available` : ""}`,
  });
}
