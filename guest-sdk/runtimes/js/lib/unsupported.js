// The error for what Node can do and Parley cannot.

import { ParleyError } from "../../../js/src/errors.js";

/** @param {string} what Follows "Parley cannot". */
export function cannot(what) {
  return Object.assign(new ParleyError(`Parley cannot ${what}`, "io", "unsupported"), { code: "ENOTSUP" });
}

/** A function that throws that error. @param {string} name */
export function unsupportedFunction(name) {
  return function () {
    throw cannot(`do ${name}`);
  };
}
