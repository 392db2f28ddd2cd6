// Ending the script.

import * as invocation from "parley:core/invocation@0.1.0";
import { nextTest } from "./tests.js";
import { data, isOldRecording } from "./values.js";

/** Each is given the status, and gives the status to go on with. @type {((status: number) => number)[]} */
const hooks = [];

/** A plugin may not end the run, so for a plugin the runtime sets what `exit` does. @type {{instead?: (status: number) => never}} */
export const exiting = {};

export const isPlugin = () => exiting.instead !== undefined;

/** The last hook to be added runs first. @param {(status: number) => number} hook */
export function atExit(hook) {
  hooks.push(hook);
}

/** No hook runs twice, even if it exits. @param {number} status */
export function runExitHooks(status) {
  for (let hook = hooks.pop(); hook; hook = hooks.pop()) status = hook(status);
  return status;
}

/** @type {(status?: number) => never} */
export const exit = (status = 0) => {
  if (!Number.isInteger(Number(status)) && !isOldRecording())
    throw new TypeError(`an exit status is a whole number, not ${String(status)}`);
  exiting.instead?.(Number(status));
  let final = runExitHooks(Number(status)) & 0xff;
  const unrun = final === 0 ? nextTest() : undefined;
  if (unrun) {
    invocation.printError(data(`parley: the file exited before the test "${unrun}" could run\n`));
    final = 1;
  }
  invocation.exit(final);
  throw new Error("the host let the script go on after its exit");
};
