// The console. It prints text and numbers by itself, and loads Node's formatter for anything else.

import * as invocation from "parley:core/invocation@0.1.0";
import * as native from "parley:native";
import { lift } from "../../../js/src/errors.js";
import { steps } from "../../../js/src/steps.js";
import { data } from "../../../js/src/values.js";
import { stderr, stdout, ticks } from "./ticks.js";

/** @type {typeof import("./lazy/inspect.js") | undefined} */
let loadedFormatter;
/** Two spaces for each open group. */
let indent = "";
/** @type {Map<string, number>} */
const counts = new Map();
/** @type {Map<string, number>} */
const starts = new Map();
/** A failed write that is yet to be reported. @type {{number: number, error: any, step: number} | undefined} */
let failure;
let hasFailedBefore = false;

function formatter() {
  if (!loadedFormatter) {
    // As it loads, Node's formatter lists the members of `Atomics`, which QuickJS lacks here.
    Reflect.set(globalThis, "Atomics", {});
    loadedFormatter = /** @type {any} */ (native.importNow("parley:inspect.js"));
    Reflect.deleteProperty(globalThis, "Atomics");
  }
  return /** @type {typeof import("./lazy/inspect.js")} */ (loadedFormatter);
}

/** Whether Node prints it as `String` does. @param {unknown} value */
function isPlain(value) {
  if (typeof value === "number") return !Object.is(value, -0);
  return typeof value === "string" || typeof value === "boolean" || value === undefined || value === null;
}

/** @param {unknown[]} values */
function format(values) {
  const hasTemplate = values.length > 1 && typeof values[0] === "string" && values[0].includes("%");
  if (!hasTemplate && values.every(isPlain)) return values.map(String).join(" ");
  return formatter().format(...values);
}

/** For an error's report. @param {unknown} value */
export function show(value) {
  try {
    return value instanceof Error ? String(value) : format([value]);
  } catch {
    return "(a value that cannot be shown)";
  }
}

/** As in Node, the first sign that the reader has left is let pass. */
function reportFailure() {
  if (!failure) return;
  const { number, error } = failure;
  const isForgiven = error.reason === "output-closed" && !hasFailedBefore;
  failure = undefined;
  hasFailedBefore = true;
  const nodeError = native.importNow("parley:output.js").outputError(error);
  const stream = /** @type {any} */ (number === 1 ? stdout : stderr);
  if (stream?.listenerCount("error") > 0) stream.emit("error", nodeError);
  else if (!isForgiven) throw nodeError;
}

/** Node reports a failed write in the next tick. @type {(number: number, error: unknown) => void} */
function failLater(number, error) {
  // A script that only makes blocking calls has no ticks, so a step stands for one.
  if (failure && failure.step !== steps.count) reportFailure();
  if (failure) return;
  failure = { number, error, step: steps.count };
  if (!ticks.includes(reportFailure)) ticks.push(reportFailure);
}

/** @type {(number: number, text: string) => void} */
function printLine(number, text) {
  const line = indent ? `${indent}${text.replaceAll("\n", `\n${indent}`)}\n` : `${text}\n`;
  // A script may replace a stream's `write`, to catch what is logged, or may cork the stream.
  const stream = /** @type {any} */ (number === 1 ? stdout : stderr);
  if (stream && (Object.hasOwn(stream, "write") || stream.writableLength > 0)) {
    stream.write(line);
    return;
  }
  try {
    invocation.writeOutput(number, data(line));
  } catch (thrown) {
    failLater(number, lift(thrown));
  }
}

/** @param {unknown[]} values */
const log = (...values) => printLine(1, format(values));
/** @param {unknown[]} values */
const error = (...values) => printLine(2, format(values));

/** @type {(holds: unknown, ...values: unknown[]) => void} */
function assert(holds, ...values) {
  if (holds) return;
  error(values.length > 0 ? `Assertion failed: ${format(values)}` : "Assertion failed");
}

/** @param {unknown[]} values */
function trace(...values) {
  const { stack } = Object.assign(new Error(format(values)), { name: "Trace" });
  error(stack);
}

/** @param {unknown[]} values */
function group(...values) {
  if (values.length > 0) log(...values);
  indent += "  ";
}

function groupEnd() {
  indent = indent.slice(2);
}

function count(label = "default") {
  const total = (counts.get(String(label)) ?? 0) + 1;
  counts.set(String(label), total);
  log(`${label}: ${total}`);
}

function countReset(label = "default") {
  counts.delete(String(label));
}

function time(label = "default") {
  if (starts.has(String(label))) error(`Warning: Label '${label}' already exists for console.time()`);
  else starts.set(String(label), performance.now());
}

/** @type {(label?: string, ...values: unknown[]) => void} */
function timeLog(label = "default", ...values) {
  const start = starts.get(String(label));
  if (start === undefined) {
    error(`Warning: No such label '${label}' for console.time()`);
    return;
  }
  const elapsed = performance.now() - start;
  const shown = elapsed < 1000 ? `${Number(elapsed.toFixed(3))}ms` : `${(elapsed / 1000).toFixed(3)}s`;
  log("%s: %s", label, shown, ...values);
}

function timeEnd(label = "default") {
  timeLog(label);
  starts.delete(String(label));
}

/** @type {(value: unknown, options?: object) => void} */
const dir = (value, options) => printLine(1, formatter().inspect(value, { customInspect: false, ...options }));
/** @type {(rows: unknown, columns?: string[]) => void} */
const table = (rows, columns) => printLine(1, formatter().table(rows, columns));

function clear() {
  if (process().stdout.isTTY) process().stdout.write("\x1b[1;1H\x1b[0J");
}

const process = () => native.importNow("parley:process.js").process;

export const makeConsole = () => ({
  assert,
  clear,
  count,
  countReset,
  debug: log,
  dir,
  dirxml: log,
  error,
  group,
  groupCollapsed: group,
  groupEnd,
  info: log,
  log,
  table,
  time,
  timeEnd,
  timeLog,
  trace,
  warn: error,
});
