// What a rule waits for.

import { ParleyError, call } from "./errors.js";
import { data, nanos, text } from "./values.js";

/** @typedef {import("parley").Special} Special */

/** @type {Special} */
export const EOF = Object.freeze({ kind: "eof" });
/** @type {Special} */
export const EXIT = Object.freeze({ kind: "exit" });
/** @type {Special} */
export const TIMEOUT = Object.freeze({ kind: "timeout" });

/** @type {(source: string | RegExp) => Special} */
export const regex = (source) => ({ kind: "regex", source: sourceOf(source) });
/** @type {(source: string | RegExp) => Special} */
export const screen = (source) => ({ kind: "screen", source: sourceOf(source) });
/** @type {(quiet: number) => Special} */
export const idle = (quiet) => ({ kind: "idle", quiet });

const ESCAPE = String.raw`\\c[a-zA-Z]|\\0[0-7]{0,2}|\\u[dD][89abAB]..\\u[dD]...|\\[pPu]\{[^}]*\}|\\u....|\\x..|\\.`;
const TOKEN = new RegExp(String.raw`${ESCAPE}|\[(?:\\.|[^\]\\])*\]|\{\d+,?\d*\}|.`, "gs");
/** One member of a class, or a range of two. */
const MEMBER = new RegExp(String.raw`(\\[dwsDWS]|${ESCAPE}|.)(?:(?<!\\[dwsDWS])-(?!\\[dwsDWS])(${ESCAPE}|.))?`, "gs");
/** @type {Record<string, string>} */
const TOKENS = { "[^]": "(?s:.)", "[]": "[^\\s\\S]", "{": "\\{", "}": "\\}" };

/**
 * A `RegExp` in the engine's syntax, where the two differ.
 * @param {string | RegExp} source
 */
function sourceOf(source) {
  if (!(source instanceof RegExp)) return text(source);
  const refused = source.flags.match(/[vy]/);
  if (refused) throw new ParleyError(`a regex cannot use the flag ${refused[0]}: ${source}`, "invalid");
  const flags = source.flags.replace(/[^is]/g, "");
  return text((flags && `(?${flags})`) + source.source.replace(TOKEN, (token) => TOKENS[token] ?? translate(token)));
}

/** @param {string} token */
function translate(token) {
  if (token.length > 1 && token.startsWith("[")) {
    const one = (/** @type {string} */ item) =>
      item === "\\b" ? "\\x08" : "[&~-".includes(item) ? `\\${item}` : translateEscape(item);
    const opening = token.startsWith("[^") ? "[^" : "[";
    const members = token
      .slice(opening.length, -1)
      .replace(MEMBER, (_, low, high) => (high ? `${one(low)}-${one(high)}` : one(low)));
    return `${opening}${members}]`;
  }
  return translateEscape(token);
}

/** @param {string} token */
function translateEscape(token) {
  if (/^\\c./.test(token)) return `\\x{${(token.charCodeAt(2) % 32).toString(16)}}`;
  if (token.startsWith("\\0")) return `\\x{${parseInt(token.slice(1), 8).toString(16)}}`;
  if (/^\\u....\\u/.test(token)) return String(JSON.parse(`"${token}"`));
  // These mean something to the engine, and only themselves to JavaScript.
  return /^\\[<>/Aaz]$/.test(token) ? token[1] : token;
}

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
      return call(() => rules.addScreen(special.source ?? ""));
    case "idle":
      return rules.addIdle(nanos(special.quiet ?? 0));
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
