// Writes a `RegExp` in the engine's syntax. It then means what it does with the `m` flag, or is refused.

import { ParleyError } from "./errors.js";

/**
 * @typedef {object} Part
 * @property {string} text In the engine's syntax.
 * @property {boolean} mayBeEmpty
 * @property {number} groups
 * @property {boolean} maySkipGroup Some group in it can take no part in a match of it.
 */

const SPACE = String.raw`\t-\r\x20\xa0\x{1680}\x{2000}-\x{200a}\x{2028}\x{2029}\x{202f}\x{205f}\x{3000}\x{feff}`;
/** @type {Record<string, string>} */
const CLASSES = { d: "0-9", w: "0-9A-Za-z_", s: SPACE };
/** @type {Record<string, number>} */
const CONTROLS = { t: 9, n: 10, v: 11, f: 12, r: 13 };
/**
 * The engine's anchors know LF, or with `(?R)` CR and LF but not the place between the two.
 * By itself, its ASCII `\B` also holds inside a character.
 */
const ASSERTIONS = { "^": "(?:^|(?R:^))", $: "(?:$|(?R:$))", "\\b": "(?-u:\\b)", "\\B": "(?-u:\\B)(?:\\b|\\B)" };
/** The ASCII letters, and the others that can be taken for one of them when case is ignored. */
const NEAR_ASCII = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz\u017f\u212a";
const LAST_CASED = 0x1e943;
const MAX_CACHED = 512;

/** @type {Map<string, string>} */
const translations = new Map();
/** @type {string | undefined} */
let allCased;

/** @param {RegExp} regexp */
export function translate(regexp) {
  if (translations.size >= MAX_CACHED) translations.clear();
  const translation = translations.get(String(regexp)) ?? new Translator(regexp).all();
  translations.set(String(regexp), translation);
  return translation;
}

function everyCasedCharacter() {
  if (allCased) return allCased;
  const characters = Array.from({ length: LAST_CASED + 1 }, (_, code) => String.fromCodePoint(code));
  allCased = characters.filter((c) => c.toLowerCase() !== c || c.toUpperCase() !== c).join("");
  return allCased;
}

class Translator {
  #regexp;
  #rest;

  /** @param {RegExp} regexp */
  constructor(regexp) {
    this.#regexp = regexp;
    this.#rest = regexp.source;
  }

  all() {
    const flag = this.#regexp.flags.match(/[vy]/);
    if (flag) this.#refuse(`the flag ${flag[0]}`);
    const { text } = this.#alternatives();
    return `${text.includes("(?R:") ? "(?-R)" : ""}${text}(?x:#as written:${this.#regexp.source}\n)`;
  }

  /** @type {(what: string) => never} */
  #refuse = (what) => {
    throw new ParleyError(`a regex cannot use ${what}: ${this.#regexp}`, "invalid");
  };

  /** @param {RegExp} token Anchored at the start. */
  #take(token) {
    const found = token.exec(this.#rest);
    if (found) this.#rest = this.#rest.slice(found[0].length);
    return found;
  }

  /** @returns {Part} */
  #alternatives() {
    const branches = [];
    do {
      const terms = [];
      while (/^[^|)]/.test(this.#rest)) terms.push(this.#term());
      branches.push(terms);
    } while (this.#take(/^\|/));
    const groups = branches.flat().reduce((sum, term) => sum + term.groups, 0);
    return {
      text: branches.map((terms) => terms.map((term) => term.text).join("")).join("|"),
      mayBeEmpty: branches.some((terms) => terms.every((term) => term.mayBeEmpty)),
      groups,
      maySkipGroup: (branches.length > 1 && groups > 0) || branches.flat().some((term) => term.maySkipGroup),
    };
  }

  /** @returns {Part} */
  #term() {
    const assertion = /** @type {keyof typeof ASSERTIONS | undefined} */ (this.#take(/^(?:\^|\$|\\[bB])/)?.[0]);
    if (assertion) return { text: ASSERTIONS[assertion], mayBeEmpty: true, groups: 0, maySkipGroup: false };
    const atom = this.#group() ?? { text: this.#oneCharacter(), mayBeEmpty: false, groups: 0, maySkipGroup: false };
    const quantifier = this.#take(/^(?:([*+?])|\{(\d+)(,?)(\d*)\})\??/);
    if (!quantifier) return atom;
    const [written, sign, first, comma, second] = quantifier;
    const least = sign ? Number(sign === "+") : Number(first);
    let most = Number(second || first);
    if (sign === "?") most = 1;
    else if (sign || (comma && !second)) most = Infinity;
    // JavaScript forgets a repetition's groups each time round, and rejects a turn that matches nothing.
    if (most > 1 && atom.maySkipGroup) this.#refuse("a group that a repetition can skip, such as (?:(a)|b)+");
    if (least !== most && atom.mayBeEmpty)
      this.#refuse("a repetition of something that can match nothing, such as (a*)?");
    if (most === 0 && atom.groups > 0) this.#refuse("{0} on a group");
    const maySkipGroup = atom.maySkipGroup || (least === 0 && atom.groups > 0);
    return { ...atom, text: atom.text + written, mayBeEmpty: atom.mayBeEmpty || least === 0, maySkipGroup };
  }

  /** @returns {Part | undefined} */
  #group() {
    if (/^\(\?<?[=!]/.test(this.#rest)) this.#refuse("look-around");
    const opening = this.#take(/^\((?:\?:|\?<[^>]*>)?/)?.[0];
    if (!opening) return undefined;
    if (this.#rest.startsWith("?")) this.#refuse("flags inside it");
    const inner = this.#alternatives();
    this.#take(/^\)/);
    return { ...inner, text: `${opening}${inner.text})`, groups: inner.groups + Number(opening !== "(?:") };
  }

  #oneCharacter() {
    if (this.#take(/^\./)) return this.#regexp.dotAll ? "(?s:.)" : String.raw`[^\n\r\x{2028}\x{2029}]`;
    if (/^\\(?:[1-9]|k<)/.test(this.#rest)) this.#refuse("back-references");
    const start = this.#rest;
    const written = this.#take(/^\[/) ? this.#class() : this.#inBrackets(this.#member(false));
    if (!this.#regexp.ignoreCase) return written;
    const source = start.slice(0, start.length - this.#rest.length);
    return this.#ignoringCase(written, source);
  }

  /** @param {number | string} member */
  #inBrackets(member) {
    return typeof member === "number" ? this.#character(member) : `[${member}]`;
  }

  /**
   * JavaScript's own matcher says which characters the flag adds and takes away.
   * @param {string} written
   * @param {string} source
   */
  #ignoringCase(written, source) {
    const isAscii = !/[^ -~]|\\[xupP0-7]/.test(source);
    const candidates = isAscii ? NEAR_ASCII : everyCasedCharacter();
    const matches = (/** @type {string} */ flags) => {
      const single = new RegExp(`^${source === "\\" ? "\\\\" : source}$`, flags + (this.#regexp.unicode ? "u" : ""));
      return new Set([...candidates].filter((c) => single.test(c)));
    };
    const exact = matches("");
    const ignoring = matches("i");
    const onlyIn = (/** @type {Set<string>} */ one, /** @type {Set<string>} */ other) =>
      [...one].filter((c) => !other.has(c)).join("");
    const added = onlyIn(ignoring, exact);
    const removed = onlyIn(exact, ignoring);
    const kept = removed ? `[${written}--[${removed}]]` : written;
    return added ? `[${kept}${added}]` : kept;
  }

  #class() {
    const isNegated = Boolean(this.#take(/^\^/));
    const write = (/** @type {number | string} */ item) => (typeof item === "number" ? this.#character(item) : item);
    let members = "";
    while (!this.#take(/^\]/)) {
      const low = this.#member(true);
      const high = this.#take(/^-(?!\])/) ? this.#member(true) : undefined;
      // Beside a class such as `\w`, the dash is only itself.
      const dash = typeof low === "number" && typeof high === "number" ? "-" : "\\-";
      members += high === undefined ? write(low) : write(low) + dash + write(high);
    }
    if (!members) return isNegated ? String.raw`[\s\S]` : String.raw`[^\s\S]`;
    return isNegated ? `[^${members}]` : `[${members}]`;
  }

  /**
   * A character's code, or the members of a class that an escape names.
   * @param {boolean} isInClass
   * @returns {number | string}
   */
  #member(isInClass) {
    const isUnicode = this.#regexp.unicode;
    const named = this.#take(/^\\([dws])/i);
    if (named) {
      const members = CLASSES[named[1].toLowerCase()];
      return named[1] in CLASSES ? members : `[^${members}]`;
    }
    const property = isUnicode && this.#take(/^\\[pP]\{[^}]*\}/);
    if (property) return property[0];
    const code = this.#escapedCode(isInClass);
    if (code !== undefined) return code;
    const units = this.#take(/^(?:\\u[dD][89abAB]\w\w\\u[dD][c-fC-F]\w\w|\\u[\da-fA-F]{4})/);
    const character = units ? String(JSON.parse(`"${units[0]}"`)) : (this.#take(/^\\?(.)/su)?.[1] ?? "");
    // Without the flag, a class or a quantifier would take only half of such a character.
    if (character.length > 1 && !isUnicode && (isInClass || /^[*+?{]/.test(this.#rest))) {
      this.#refuse("a character past U+FFFF in this way without the u flag");
    }
    return character.codePointAt(0) ?? 0;
  }

  /** The code of a character that is written as a number, or of a control character. @param {boolean} isInClass */
  #escapedCode(isInClass) {
    const braced = this.#regexp.unicode && this.#take(/^\\u\{(\w+)\}/);
    if (braced) return parseInt(braced[1], 16);
    const control = this.#take(/^\\([tnvfr])/);
    if (control) return CONTROLS[control[1]];
    if (this.#take(/^\\b/)) return 8;
    const letter = this.#take(isInClass ? /^\\c(\w)/ : /^\\c([a-zA-Z])/);
    if (letter) return letter[1].charCodeAt(0) % 32;
    if (this.#take(/^\\(?=c)/)) return "\\".charCodeAt(0);
    const octal = this.#take(/^\\([0-3][0-7]{0,2}|[4-7][0-7]?)/);
    if (octal) return parseInt(octal[1], 8);
    const hex = this.#take(/^\\x([\da-fA-F]{2})/);
    return hex ? parseInt(hex[1], 16) : undefined;
  }

  /** @param {number} code */
  #character(code) {
    if (code >= 0xd800 && code <= 0xdfff) this.#refuse("half of a surrogate pair, which UTF-8 output never holds");
    const c = String.fromCodePoint(code);
    if ("\\.+*?()|[]{}^$&~-".includes(c)) return `\\${c}`;
    return code < 0x20 || (code >= 0x7f && code < 0xa0) ? `\\x{${code.toString(16)}}` : c;
  }
}
