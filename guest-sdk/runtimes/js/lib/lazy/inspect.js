// Node's own formatter, told of what it cannot see from outside Node, and `console.table`.

import { format, inspect } from "node-inspect-extracted";
import * as native from "parley:native";

export { format, inspect };

/** @type {(prototype: object, describe: (value: any, options: object) => string) => void} */
function describeWith(prototype, describe) {
  /** @type {(this: unknown, depth: number | null, options: object) => string} */
  const value = function (depth, options) {
    return describe(this, { ...options, depth: depth === null ? null : depth - 1 });
  };
  Object.defineProperty(prototype, Symbol.for("nodejs.util.inspect.custom"), { value, writable: true });
}

describeWith(Promise.prototype, (promise, options) => {
  const [state, result] = native.promiseState(promise);
  if (state === "pending") return "Promise { <pending> }";
  return `Promise { ${state === "rejected" ? "<rejected> " : ""}${inspect(result, options)} }`;
});
describeWith(DOMException.prototype, (error) => `DOMException [${error.name}]: ${error.message}`);
for (const iterator of [new Map().keys(), new Set().keys()]) {
  describeWith(Object.getPrototypeOf(iterator), (own) => `[${own[Symbol.toStringTag]}] { <items unknown> }`);
}

/** @param {unknown} value */
const isObject = (value) => typeof value === "object" && value !== null;

/** @param {any} value */
function cell(value) {
  const isLarge = isObject(value) && !Array.isArray(value) && Object.keys(value).length > 2;
  return inspect(value, { depth: isLarge ? -1 : 0, maxArrayLength: 3, breakLength: Infinity });
}

/** The heading, and then each row. @type {(rows: any, wanted?: string[]) => string[][]} */
function cellsOf(rows, wanted) {
  if (rows instanceof Map) {
    const body = [...rows].map(([key, value], index) => [String(index), cell(key), cell(value)]);
    return [["(iteration index)", "Key", "Values"], ...body];
  }
  if (rows instanceof Set) {
    const body = [...rows].map((value, index) => [String(index), cell(value)]);
    return [["(iteration index)", "Values"], ...body];
  }
  const members = Object.values(rows).filter(isObject).flatMap(Object.keys);
  // An object puts the columns in Node's order, with numbers first.
  const columns = Object.keys(Object.fromEntries((wanted ?? members).map((name) => [name, true])));
  const hasValues = !wanted && !Object.values(rows).every(isObject);
  const lines = [["(index)", ...columns, ...(hasValues ? ["Values"] : [])]];
  for (const [index, row] of Object.entries(rows)) {
    const line = columns.map((name) =>
      isObject(row) && Object.hasOwn(row, name) ? cell(Reflect.get(Object(row), name)) : "",
    );
    if (hasValues) line.push(isObject(row) ? "" : cell(row));
    lines.push([index, ...line]);
  }
  return lines;
}

/** @type {(rows: unknown, wanted?: string[]) => string} */
export function table(rows, wanted) {
  if (!isObject(rows)) return format(rows);
  const lines = cellsOf(rows, wanted);
  const widths = lines[0].map((_, column) => lines.reduce((most, line) => Math.max(most, line[column].length), 0));
  const dashes = widths.map((width) => "─".repeat(width + 2));
  const [heading, ...body] = lines.map((line) => {
    const padded = line.map((text, column) => text.padEnd(widths[column]));
    return `│ ${padded.join(" │ ")} │`;
  });
  return [`┌${dashes.join("┬")}┐`, heading, `├${dashes.join("┼")}┤`, ...body, `└${dashes.join("┴")}┘`].join("\n");
}
