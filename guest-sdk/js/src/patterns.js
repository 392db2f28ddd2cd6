// What a rule waits for.

import * as extensions from "parley:core/extensions@0.1.0";
import { call } from "./errors.js";
import { translate } from "./regexp.js";
import { data, nanos, refuseUnknown, text } from "./values.js";

/** @typedef {import("parley").Special} Special */

/** @type {Special} */
export const EOF = Object.freeze({ kind: "eof" });
/** @type {Special} */
export const EXIT = Object.freeze({ kind: "exit" });
/** @type {Special} */
export const TIMEOUT = Object.freeze({ kind: "timeout" });
/** @type {Special} */
export const INPUT = Object.freeze({ kind: "input" });

/** @type {(source: string | RegExp) => Special} */
export const regex = (source) => ({ kind: "regex", source: sourceOf(source) });
/** @type {typeof import("parley").screen} */
export const screen = (source, { style, ...others } = {}) => {
  refuseUnknown(others);
  return { kind: "screen", source: sourceOf(source), style };
};
/** @type {(quiet: number) => Special} */
export const idle = (quiet) => ({ kind: "idle", quiet });

/** @param {string | RegExp} source */
const sourceOf = (source) => text(source instanceof RegExp ? translate(source) : source);

/**
 * @param {import("parley:core/engine@0.1.0").Rules} rules
 * @param {import("parley").Pattern} pattern
 */
export function add(rules, pattern) {
  if (typeof pattern === "string" || pattern instanceof Uint8Array) return call(() => rules.addLiteral(data(pattern)));
  const special = pattern instanceof RegExp ? regex(pattern) : pattern;
  switch (special?.kind) {
    case "regex":
      return call(() => rules.addRegex(special.source ?? ""));
    case "screen":
      if (special.style !== undefined)
        return call(() => extensions.addStyled(rules, special.source ?? "", text(special.style ?? "")));
      return call(() => rules.addScreen(special.source ?? ""));
    case "idle":
      return rules.addIdle(nanos(special.quiet ?? 0));
    case "input":
      return call(() => extensions.addInput(rules));
    case "eof":
      return rules.addEof();
    case "exit":
      return rules.addExit();
    case "timeout":
      return rules.addTimeout();
    default:
      throw new TypeError(`a pattern is text, a regex or an event, not ${String(pattern)}`);
  }
}
