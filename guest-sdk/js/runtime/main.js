// The component's entry: runs a script as a module, and turns its ending into a status.

import * as invocation from "parley:core/invocation@0.1.0";
import { ParleyError } from "../src/errors.js";
import * as sdk from "../src/index.js";
import { text } from "../src/values.js";
import { MAIN, SOURCES } from "./bundle.js";
import { makeConsole, show } from "./console.js";
import { HOOKS, toFunctionBody } from "./modules.js";
import { Timers } from "./timers.js";

/** The source must fit its declarations. @type {typeof import("parley")} */
const parley = sdk;
// oxlint-disable-next-line no-eval -- running source is this component's job
const evaluate = eval;
/** Through `eval`, as the bundler would drop the `async` of an empty function. @type {FunctionConstructor} */
const AsyncFunction = evaluate("(async function () {}).constructor");
/** The lines that the constructor puts ahead of a function's body. */
const HEADER_LINES = 2;

/** @type {Map<string, Record<string, unknown>>} */
const modules = new Map([["parley", { ...parley, default: parley }]]);
const timers = new Timers();

/** @typedef {import("parley:core/types@0.1.0").Failure} Failure */

class Failed extends Error {
  /** @param {Failure} payload */
  constructor(payload) {
    super(payload.error.message);
    this.payload = payload;
  }
}

/**
 * @param {string} name
 * @param {string} source
 * @returns {(hooks: object) => Promise<void>}
 */
function compile(name, source) {
  const body = toFunctionBody(source);
  try {
    new AsyncFunction(HOOKS, body);
  } catch (error) {
    const line = Math.min(
      Number(/** @type {{lineNumber?: number}} */ (error).lineNumber) - HEADER_LINES,
      source.trimEnd().split("\n").length,
    );
    throw new Failed({
      error: { kind: "invalid", reason: "", message: text(String(error)) },
      location: `${name}:${line || 1}`,
    });
  }
  return evaluate(`(async function (${HOOKS}) { ${body}\n})\n//# sourceURL=${encodeURI(name)}`);
}

/**
 * @param {string} name
 * @param {string} source
 */
async function execute(name, source) {
  /** @type {Record<string, unknown>} */
  const exports = {};
  modules.set(normalise(name), exports);
  const share = (/** @type {Record<string, () => unknown>} */ getters) => {
    for (const [key, get] of Object.entries(getters))
      Object.defineProperty(exports, key, { get, enumerable: true, configurable: true });
  };
  await compile(
    name,
    source,
  )({
    exports,
    share,
    shareAll: (/** @type {Record<string, unknown>} */ other) =>
      share(
        Object.fromEntries(Object.keys(other).flatMap((key) => (key === "default" ? [] : [[key, () => other[key]]]))),
      ),
    load: (/** @type {string} */ specifier, /** @type {string[]} */ names) => load(name, specifier, names),
    import: async (/** @type {string} */ specifier) => load(name, String(specifier), []),
    meta: { url: `file:///${encodeURI(name)}`, main: name === (MAIN || invocation.scriptName()) },
    set pending(/** @type {unknown} */ value) {
      timers.watch(value);
    },
  });
}

/**
 * Applies each `.` and `..` that can be.
 * @param {string} path
 */
function normalise(path) {
  const names = [];
  for (const name of path.split("/")) {
    if (name === ".." && ![undefined, "..", ""].includes(names.at(-1))) names.pop();
    else if (name !== "." && (name || !names.length)) names.push(name);
  }
  return names.join("/");
}

/**
 * @param {string} path
 * @param {string} specifier
 */
function readModule(path, specifier) {
  try {
    return new TextDecoder().decode(invocation.readFile(text(path)));
  } catch (error) {
    const { kind, message } = /** @type {{ payload: { kind: string, message: string } }} */ (error).payload;
    const why = kind === "denied" ? "no grant covers it; add --modules DIR, or run the project's folder" : message;
    throw new ParleyError(`cannot import "${specifier}": ${why}`, "invalid");
  }
}

/**
 * @param {string} from
 * @param {string} specifier
 * @param {string[]} names
 */
function load(from, specifier, names) {
  const isPath = specifier.startsWith(".");
  const name = isPath ? normalise(`${from}/../${decodeURI(specifier)}`) : specifier;
  if (!modules.has(name) && !Object.hasOwn(SOURCES, name)) {
    if (MAIN || !isPath) {
      throw new ParleyError(
        `cannot import "${specifier}": a script has "parley", and its own modules by relative path`,
        "invalid",
      );
    }
    SOURCES[name] = readModule(name, specifier);
  }
  const checked = () => {
    const module = modules.get(name) ?? {};
    const missing = names.find((wanted) => !(wanted in module));
    if (missing) throw new ParleyError(`"${specifier}" does not export ${missing}`, "invalid");
    return module;
  };
  return modules.has(name) ? checked() : execute(name, SOURCES[name]).then(checked);
}

/**
 * @param {unknown} thrown
 * @param {string} name
 */
function describe(thrown, name) {
  if (thrown instanceof Failed) return thrown;
  const files = [name, ...Object.keys(SOURCES)];
  const frames = [
    ...String(thrown instanceof Error ? thrown.stack : "").matchAll(/^.*?([\w$]*)@(.*):(\d+):\d+$/gm),
  ].flatMap(([, inside, url, line]) => {
    const file = files.find((known) => encodeURI(known) === url);
    return file ? [{ inside, place: `${file}:${line}` }] : [];
  });
  const trace = frames.map(({ inside, place }) => `\n    at ${inside ? `${inside} (${place})` : place}`).join("");
  const { kind, reason, message } = thrown instanceof ParleyError ? thrown : new ParleyError(show(thrown) + trace);
  return new Failed({
    error: { kind, reason: text(reason), message: text(message) },
    location: frames[0]?.place ?? name,
  });
}

export async function run() {
  const name = MAIN || invocation.scriptName();
  const source = MAIN ? SOURCES[MAIN] : invocation.source();
  Object.assign(console, makeConsole());
  Object.assign(globalThis, timers.globals(), { fetch: undefined });
  parley.args.push(...invocation.arguments());
  invocation.noteVariable("");
  for (const [name, value] of invocation.variables()) {
    // The host is told of each one that is read, for `--write-policy`.
    const plain = { enumerable: true, configurable: true };
    const get = () => (invocation.noteVariable(name), value);
    /** @param {unknown} changed */
    const set = (changed) => Object.defineProperty(parley.env, name, { ...plain, value: changed, writable: true });
    Object.defineProperty(parley.env, name, { ...plain, get, set });
  }
  try {
    if (invocation.checkOnly()) compile(name, source);
    else await timers.runUntilIdle(execute(name, source));
    return 0;
  } catch (thrown) {
    throw describe(thrown, name);
  }
}
