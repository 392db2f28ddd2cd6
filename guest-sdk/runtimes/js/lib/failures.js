// What the host is told of an error that nothing caught.

import * as native from "parley:native";
import { ParleyError } from "../../../js/src/errors.js";
import { text } from "../../../js/src/values.js";
import { show } from "./console.js";
import { MAIN, imports, placeOf, shownName, sources } from "./modules.js";

/** @typedef {import("parley:core/types@0.1.0").Failure} Failure */

const FRAME = /^\s*at (?:(.*) \()?(.*?):(\d+):\d+\)?$/gm;
const MISSING_EXPORT = /^Could not find export '(.*)' in module '(.*)'$/;
const ONLY_IN_A_FUNCTION = /^(return not in a function|invalid redefinition of global identifier)/;

/** Errors in a module's source, with where each is. @type {Map<unknown, string>} */
const invalid = new Map();

/** The frames of a stack that are in the script's own modules. @param {unknown} thrown */
function framesOf(thrown) {
  const stack = thrown instanceof Error ? String(thrown.stack) : "";
  const frames = [...stack.matchAll(FRAME)].map(([, inside, file, line]) => ({ inside, file, line }));
  return frames.filter(({ file }) => sources.has(file));
}

/** The innermost line of the script's own that is running. */
export function currentLine() {
  const [frame] = framesOf(new Error());
  return frame && `${shownName(frame.file)}:${frame.line}`;
}

/** @type {native.Hooks["onInvalid"]} */
export function onInvalid(error, name) {
  if (invalid.has(error) || !(error instanceof SyntaxError)) return undefined;
  const source = sources.get(name) ?? "";
  let line = Number(framesOf(error).find(({ file }) => file === name)?.line ?? 1);
  let retry;
  if (ONLY_IN_A_FUNCTION.test(error.message)) {
    retry = native.importNow("parley:function-body.js").asFunctionBody(source);
    if (retry.error) {
      error.message = retry.error.message;
      line = retry.line;
    }
  }
  const lastLine = source.trimEnd().split("\n").length;
  invalid.set(error, `${shownName(name)}:${Math.min(line, lastLine)}`);
  return retry?.source;
}

/** @type {(error: ParleyError, location: string) => Failure} */
const failure = ({ kind, reason, message }, location) => ({
  error: { kind, reason: text(String(reason)), message: text(String(message)) },
  location: text(location),
});

/** @type {(exported: string, module: string) => Failure} */
function missingExport(exported, module) {
  // QuickJS cuts a long name short.
  const made = imports.find(({ name, from }) => name.startsWith(module) && sources.get(from)?.includes(exported));
  const error = new ParleyError(`"${made?.specifier ?? module}" does not export ${exported}`, "invalid");
  return failure(error, made ? placeOf(made.from, made.specifier) : shownName(MAIN));
}

/** @param {unknown} thrown */
export function describe(thrown) {
  const missing = thrown instanceof SyntaxError && MISSING_EXPORT.exec(thrown.message);
  if (missing) return missingExport(missing[1], missing[2]);
  const invalidAt = invalid.get(thrown);
  if (invalidAt) return failure(new ParleyError(String(thrown), "invalid"), invalidAt);

  let location;
  let trace = "";
  for (const { inside, file, line } of framesOf(thrown)) {
    const place = `${shownName(file)}:${line}`;
    const isNamed = inside && !inside.startsWith("<");
    trace += isNamed ? `\n    at ${inside} (${place})` : `\n    at ${place}`;
    location ??= place;
  }
  const error = thrown instanceof ParleyError ? thrown : new ParleyError(show(thrown) + trace);
  if ("place" in error) location = String(error.place);
  return failure(error, location ?? shownName(MAIN));
}
