// URL and URLSearchParams, on the `url` crate.

import * as native from "parley:native";
import { isOldRecording } from "../../../../js/src/values.js";
import { cannot } from "../unsupported.js";
import { CHANGED, LIST, Pairs } from "./pairs.js";

const PARTS = "href protocol username password host hostname port pathname search hash origin".split(" ");

/** @type {(value: unknown) => string} */
const usv = (value) => String(value).toWellFormed();

/** @type {(text: string) => string} */
const unescaped = (text) =>
  text
    .replaceAll("+", " ")
    .replace(/(%[\da-f]{2})+/gi, (run) => native.decode(Uint8Array.fromHex(run.replaceAll("%", ""))));

/** @type {(text: string) => string} */
const escaped = (text) =>
  encodeURIComponent(text).replace(/[!'()~]|%20/g, (mark) =>
    mark === "%20" ? "+" : `%${mark.charCodeAt(0).toString(16).toUpperCase()}`,
  );

/** @type {(query: string) => [string, string][]} */
function pairsIn(query) {
  const fields = query.replace(/^\?/, "").split("&").filter(Boolean);
  return fields.map((field) => [unescaped(field.split("=")[0]), unescaped(field.replace(/^[^=]*=?/, ""))]);
}

export class URLSearchParams extends Pairs {
  /** @param {any} init */
  constructor(init = "") {
    super(typeof init === "object" ? init : pairsIn(usv(init)));
  }

  get size() {
    return this[LIST].length;
  }

  sort() {
    this[LIST].sort(([a], [b]) => Number(a > b) - Number(a < b));
    this[CHANGED]();
  }

  toString() {
    return this[LIST].map((pair) => pair.map(escaped).join("=")).join("&");
  }
}

/** @type {(text: unknown, base?: unknown) => string[] | undefined} */
const partsOf = (text, base) => native.parseUrl(usv(text), base === undefined ? undefined : usv(base));

/** @type {(text: unknown) => never} */
const refuse = (text) => {
  throw Object.assign(new TypeError(`${text} is not a valid URL`), { code: "ERR_INVALID_URL", input: usv(text) });
};

export class URL {
  #parts;
  #params = new URLSearchParams();

  /**
   * @param {unknown} text
   * @param {unknown} [base]
   */
  constructor(text, base) {
    this.#parts = partsOf(text, base) ?? refuse(text);
    this.#readQuery();
    this.#params[CHANGED] = () => {
      this.#parts = native.changeUrl(this.#parts[0], "search", String(this.#params));
    };
  }

  static {
    for (const [index, part] of PARTS.entries()) {
      Object.defineProperty(this.prototype, part, {
        enumerable: true,
        get() {
          return this.#parts[index];
        },
        set(value) {
          if (part === "origin") return;
          if (part === "href") this.#parts = partsOf(value) ?? refuse(value);
          else this.#parts = native.changeUrl(this.#parts[0], part, usv(value));
          this.#readQuery();
        },
      });
    }
  }

  /** @type {(text: unknown, base?: unknown) => boolean} */
  static canParse = (text, base) => partsOf(text, base) !== undefined;
  /** @type {(text: unknown, base?: unknown) => URL | null} */
  static parse = (text, base) => (URL.canParse(text, base) ? new URL(text, base) : null);
  static createObjectURL() {
    if (!isOldRecording()) throw cannot("make a URL for a Blob, as nothing could open it");
    return `blob:null/${crypto.randomUUID()}`;
  }

  /** Revoking a URL that was never made does nothing. */
  static revokeObjectURL() {}

  #readQuery() {
    this.#params[LIST] = pairsIn(this.#parts[PARTS.indexOf("search")]);
  }

  get searchParams() {
    return this.#params;
  }

  toString() {
    return this.#parts[0];
  }

  toJSON() {
    return this.#parts[0];
  }

  /** @type {(depth: number, options: object, inspect: Function) => string} */
  [Symbol.for("nodejs.util.inspect.custom")](_, options, inspect) {
    const parts = Object.fromEntries(PARTS.map((part, index) => [part, this.#parts[index]]));
    return `URL ${inspect(parts, options)}`;
  }
}

export class WorkerLocation extends URL {}
export const location = new WorkerLocation("about:blank");
