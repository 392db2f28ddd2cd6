// A list of names and values, which URLSearchParams, FormData and Headers all are.

export const LIST = Symbol("list");
export const NAME = Symbol("name");
export const VALUE = Symbol("value");
export const CHANGED = Symbol("changed");

export class Pairs {
  /** @type {[string, any][]} */
  [LIST] = [];

  /** @param {Iterable<Iterable<unknown>> | Record<string, unknown> | null} [pairs] */
  constructor(pairs) {
    const given = pairs && Symbol.iterator in pairs ? pairs : Object.entries(pairs ?? {});
    for (const [name, value] of /** @type {Iterable<unknown[]>} */ (given))
      this[LIST].push([this[NAME](name), this[VALUE](value)]);
  }

  /** @param {unknown} name */
  [NAME](name) {
    return String(name).toWellFormed();
  }

  /** @type {(value: unknown, detail?: string) => unknown} */
  [VALUE](value) {
    return String(value).toWellFormed();
  }

  [CHANGED]() {}

  /** @type {(name: string, value: unknown, detail?: string) => void} */
  append(name, value, detail) {
    this[LIST].push([this[NAME](name), this[VALUE](value, detail)]);
    this[CHANGED]();
  }

  /** @type {(name: string, value: unknown, detail?: string) => void} */
  set(name, value, detail) {
    const first = this[LIST].find(([own]) => own === this[NAME](name));
    if (!first) return this.append(name, value, detail);
    first[1] = this[VALUE](value, detail);
    this[LIST] = this[LIST].filter((pair) => pair === first || pair[0] !== first[0]);
    this[CHANGED]();
  }

  /** @type {(name: string, value?: unknown) => void} */
  delete(name, value) {
    const isKept = (/** @type {unknown[]} */ pair) =>
      pair[0] !== this[NAME](name) || (value !== undefined && pair[1] !== String(value));
    this[LIST] = this[LIST].filter(isKept);
    this[CHANGED]();
  }

  /** @param {string} name */
  getAll(name) {
    return this[LIST].filter(([own]) => own === this[NAME](name)).map(([, value]) => value);
  }

  /** @param {string} name */
  get(name) {
    return this.getAll(name)[0] ?? null;
  }

  /** @type {(name: string, value?: unknown) => boolean} */
  has(name, value) {
    return this.getAll(name).some((own) => value === undefined || own === String(value));
  }

  entries() {
    return this[LIST].map(([name, value]) => [name, value]).values();
  }

  keys() {
    return this.entries().map(([name]) => name);
  }

  values() {
    return this.entries().map(([, value]) => value);
  }

  /** @type {(action: Function, self?: unknown) => void} */
  forEach(action, self) {
    for (const [name, value] of this.entries()) action.call(self, value, name, this);
  }

  /** @type {(depth: number, options: object, inspect: Function) => string} */
  [Symbol.for("nodejs.util.inspect.custom")](_, options, inspect) {
    const pairs = this[LIST].map(([name, value]) => `${inspect(name)} => ${inspect(value, options)}`);
    return pairs.length > 0 ? `${this.constructor.name} { ${pairs.join(", ")} }` : `${this.constructor.name} {}`;
  }

  [Symbol.iterator]() {
    return this.entries();
  }
}
