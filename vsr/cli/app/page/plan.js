/** A job's plan and notices, in the page's words. docs/events.md names their values. */

const UNITS = [[1e9, "GB"], [1e6, "MB"], [1e3, "kB"]];

function bytes(count) {
  const [size, unit] = UNITS.find(([size]) => count >= size) ?? UNITS.at(-1);
  return `${Number((count / size).toPrecision(2))} ${unit}`;
}

export const noticeLine = ({ text, hint }) => (hint ? `${text} (${hint})` : text);

export function cost({ estimated_seconds, estimated_bytes, dropped }) {
  const loss = dropped.length ? ` Drops ${dropped.join(", ")}.` : "";
  return `Takes about ${duration(estimated_seconds)} on this machine, and roughly ${bytes(estimated_bytes)}.${loss}`;
}

export function planLines({ plan, notices }) {
  const [carried, dropped] = [plan.carried, plan.dropped].map((names) => names.join(", "));
  const tracks = [`keeps: ${carried || "nothing but the picture"}`, `drops: ${dropped || "nothing"}`];
  return [...tracks, ...notices.filter(({ code }) => code !== "dropped").map(noticeLine)];
}

/** Pairs of a label and its text. */
export function facts(plan) {
  const rate = `${plan.steady ? "" : "a varying rate, mostly "}${Number(plan.rate.toPrecision(5))} a second`;
  return Object.entries({
    From: plan.input_format.join(", "),
    Frames: plan.duration === null ? "1" : `${plan.frames} at ${rate}, ${plan.duration.toFixed(2)} s`,
    To: `${plan.output}: ${plan.width}x${plan.height}, ${plan.output_format}`,
    Memory: `about ${bytes(plan.memory)}${plan.available_memory ? `, of ${bytes(plan.available_memory)} available` : ""}`,
  });
}
