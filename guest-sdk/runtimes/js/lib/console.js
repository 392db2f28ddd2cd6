// A console that writes exact lines to standard output and error.

import * as invocation from "parley:core/invocation@0.1.0";
import { data } from "../../../js/src/values.js";

const MAX_DEPTH = 4;

/** @type {(value: unknown, depth: number) => string} */
function inspect(value, depth) {
  if (typeof value === "string") return JSON.stringify(value);
  if (typeof value === "function") return `[Function ${value.name}]`;
  if (typeof value !== "object" || value === null || value instanceof Error || value instanceof RegExp)
    return String(value);
  if (value instanceof Date) return String(value.toJSON());
  if (depth > MAX_DEPTH) return "...";
  const inner = (/** @type {unknown} */ item) => inspect(item, depth + 1);
  if (Symbol.iterator in value && !("next" in value))
    return `[${Array.from(/** @type {Iterable<unknown>} */ (value), inner).join(", ")}]`;
  const entries = Object.entries(value).map(([key, item]) => `${key}: ${inner(item)}`);
  return entries.length > 0 ? `{ ${entries.join(", ")} }` : "{}";
}

/** @param {unknown} value */
export function show(value) {
  try {
    return typeof value === "string" ? value : inspect(value, 0);
  } catch {
    return "(a value that cannot be shown)";
  }
}

/** @param {unknown[]} values */
function format(...values) {
  if (typeof values[0] !== "string" || values.length === 1) return values.map(show).join(" ");
  const filled = String(values.shift()).replace(/%[sdifjoO%]/g, (mark) => {
    if (mark === "%%") return "%";
    if (values.length === 0) return mark;
    const value = values.shift();
    return mark === "%j" ? JSON.stringify(value) : mark === "%i" ? String(Math.trunc(Number(value))) : show(value);
  });
  return [filled, ...values.map(show)].join(" ");
}

export function makeConsole() {
  const log = (/** @type {unknown[]} */ ...values) => invocation.print(data(`${format(...values)}\n`));
  const error = (/** @type {unknown[]} */ ...values) => invocation.printError(data(`${format(...values)}\n`));
  const assert = (/** @type {unknown} */ holds, /** @type {unknown[]} */ ...values) =>
    void (holds || error(`Assertion failed: ${format(...values)}`));
  /** @type {Record<string, Map<string, number>>} */
  const { counts, starts } = { counts: new Map(), starts: new Map() };
  const timeLog = (label = "default") =>
    log(`${label}: ${(performance.now() - (starts.get(label) ?? NaN)).toFixed(3)}ms`);
  const group = (/** @type {unknown[]} */ ...values) => void (values.length > 0 && log(...values));
  const levels = { log, info: log, debug: log, dir: log, dirxml: log, table: log, error, warn: error, trace: error };
  const groups = { group, groupCollapsed: group, groupEnd() {}, clear() {} };
  return {
    ...levels,
    ...groups,
    assert,
    timeLog,
    timeEnd: timeLog,
    time: (label = "default") => void starts.set(label, performance.now()),
    count: (label = "default") => log(`${label}: ${counts.set(label, (counts.get(label) ?? 0) + 1).get(label)}`),
    countReset: (label = "default") => void counts.delete(label),
  };
}
