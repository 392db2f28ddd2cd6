// What the host is told of an error that nothing caught.

import { ParleyError } from "../../../js/src/errors.js";
import { text } from "../../../js/src/values.js";
import { show } from "./console.js";
import { asFunctionBody } from "./function-body.js";
import { MAIN, imports, placeOf, shownName, sources } from "./modules.js";

const FRAME = /^\s*at (?:(.*) \()?(.*?):(\d+):\d+\)?$/gm;
const MISSING_EXPORT = /^Could not find export '(.*)' in module '(.*)'$/;

/** Errors in a module's source, with where each is. @type {Map<unknown, string>} */
const invalid = new Map();

/** @param {unknown} thrown */
function framesOf(thrown) {
  const frames = [...String(thrown instanceof Error ? thrown.stack : "").matchAll(FRAME)];
  return frames.filter(([, , file]) => sources.has(file)).map(([, inside, file, line]) => ({ inside, file, line }));
}

/** @type {import("parley:native").Hooks["onInvalid"]} */
export function onInvalid(error, name) {
  if (invalid.has(error) || !(error instanceof SyntaxError)) return undefined;
  const line = Number(framesOf(error).find(({ file }) => file === name)?.line ?? 1);
  const source = sources.get(name) ?? "";
  invalid.set(error, `${shownName(name)}:${Math.min(line, source.trimEnd().split("\n").length)}`);
  return asFunctionBody(source, error);
}

/** @type {(error: ParleyError, location: string) => import("parley:core/types@0.1.0").Failure} */
const failure = ({ kind, reason, message }, location) => ({
  error: { kind, reason: text(String(reason)), message: text(String(message)) },
  location: text(location),
});

/** @param {unknown} thrown */
export function describe(thrown) {
  const missing = thrown instanceof SyntaxError && MISSING_EXPORT.exec(thrown.message);
  if (missing) {
    // QuickJS cuts a long name short.
    const made = imports.find(
      ({ name, from }) => name.startsWith(missing[2]) && sources.get(from)?.includes(missing[1]),
    );
    const error = new ParleyError(`"${made?.specifier ?? missing[2]}" does not export ${missing[1]}`, "invalid");
    return failure(error, made ? placeOf(made.from, made.specifier) : shownName(MAIN));
  }
  const place = invalid.get(thrown);
  if (place) return failure(new ParleyError(String(thrown), "invalid"), place);
  const frames = framesOf(thrown).map(({ inside, file, line }) => ({ inside, place: `${shownName(file)}:${line}` }));
  const isNamed = (/** @type {string | undefined} */ inside) => inside && !inside.startsWith("<");
  const trace = frames
    .map(({ inside, place }) => `\n    at ${isNamed(inside) ? `${inside} (${place})` : place}`)
    .join("");
  const error = thrown instanceof ParleyError ? thrown : new ParleyError(show(thrown) + trace);
  return failure(error, ("place" in error ? String(error.place) : frames[0]?.place) ?? shownName(MAIN));
}
