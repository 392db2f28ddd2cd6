// The methods that Node bases on `Intl`, for en-US alone. Any other locale, and most options, are refused.

import { cannot } from "../unsupported.js";

/** ASCII's white space and punctuation, as Unicode sorts them. They come before digits and letters. */
const PUNCTUATION = "\t\n\v\f\r _-,;:!?.'\"()[]{}@*/\\&#%`^+<=>|~$";
/** How many of letters, accents and case are compared. @type {Record<string, number>} */
const LEVELS = { base: 1, accent: 2, variant: 3 };

/** @type {(locales: unknown, options: object | undefined) => void} */
function refuseOthers(locales, options) {
  const [locale = "en-US"] = [locales].flat();
  if (!/^en(-US)?$/i.test(String(locale))) throw cannot(`use the locale ${locale}, as it has no Intl`);
  for (const [name, value] of Object.entries(options ?? {})) {
    if (value !== undefined) throw cannot(`use the option ${name}, as it has no Intl`);
  }
}

/** The weights of a text's letters, of its accents and of its case. @type {(text: string, numeric: boolean) => number[][]} */
function weightsOf(text, numeric) {
  /** @type {number[][]} */
  const [letters, accents, cases] = [[], [], []];
  const pieces = numeric ? /(\d+|.)(\p{M}*)/gsu : /(.)(\p{M}*)/gsu;
  for (const [, base, marks] of text.normalize("NFD").matchAll(pieces)) {
    const lower = base.toLowerCase();
    if (numeric && /^\d/.test(base)) letters.push(PUNCTUATION.length, Number(base));
    else if (PUNCTUATION.includes(base)) letters.push(PUNCTUATION.indexOf(base));
    else letters.push(PUNCTUATION.length + (lower.codePointAt(0) ?? 0));
    // The acute accent comes before the grave, though its code does not.
    accents.push(marks === "\u0301" ? 1 : (marks.codePointAt(0) ?? 0));
    cases.push(Number(lower !== base));
  }
  return [letters, accents, cases];
}

/** @type {(a: number[], b: number[]) => number} */
function compareWeights(a, b) {
  for (let at = 0; at < a.length && at < b.length; at++) {
    if (a[at] !== b[at]) return Math.sign(a[at] - b[at]);
  }
  return Math.sign(a.length - b.length);
}

/** @type {(text: unknown, other: unknown, locales?: unknown, options?: Intl.CollatorOptions) => number} */
export function compare(text, other, locales, { numeric = false, sensitivity = "variant", ...others } = {}) {
  refuseOthers(locales, Object.hasOwn(LEVELS, sensitivity) ? others : { sensitivity });
  const ours = weightsOf(String(text), numeric);
  const theirs = weightsOf(String(other), numeric);
  for (let level = 0; level < LEVELS[sensitivity]; level++) {
    const order = compareWeights(ours[level], theirs[level]);
    if (order !== 0) return order;
  }
  return 0;
}

/** @type {(number: number, locales?: unknown, options?: object) => string} */
export function formatNumber(number, locales, options) {
  refuseOthers(locales, options);
  if (!Number.isFinite(Number(number))) return String(number).replace("Infinity", "∞");
  // It is the number's shortest digits that are rounded, where `toFixed` would round its binary value.
  const [mantissa, exponent] = Math.abs(number).toExponential().split("e");
  const isWhole = Number.isInteger(Number(number));
  const thousandths = isWhole
    ? BigInt(Math.abs(number)) * 1000n
    : Math.round(Number(`${mantissa}e${Number(exponent) + 3}`));
  const padded = String(thousandths).padStart(4, "0");
  const grouped = (number < 0 ? "-" : "") + padded.slice(0, -3).replace(/\B(?=(\d{3})+$)/g, ",");
  const digits = padded.slice(-3).replace(/0+$/, "");
  return digits ? `${grouped}.${digits}` : grouped;
}

/** @type {(date: Date, locales?: unknown, options?: object) => string} */
export function formatDate(date, locales, options) {
  refuseOthers(locales, options);
  if (Number.isNaN(date.getTime())) return "Invalid Date";
  return `${date.getMonth() + 1}/${date.getDate()}/${date.getFullYear()}`;
}

/** @type {typeof formatDate} */
export function formatTime(date, locales, options) {
  refuseOthers(locales, options);
  if (Number.isNaN(date.getTime())) return "Invalid Date";
  const minutes = String(date.getMinutes()).padStart(2, "0");
  const seconds = String(date.getSeconds()).padStart(2, "0");
  return `${date.getHours() % 12 || 12}:${minutes}:${seconds} ${date.getHours() < 12 ? "AM" : "PM"}`;
}

/** @type {typeof formatDate} */
export function formatDateAndTime(date, locales, options) {
  const day = formatDate(date, locales, options);
  return Number.isNaN(date.getTime()) ? day : `${day}, ${formatTime(date)}`;
}
