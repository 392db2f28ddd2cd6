// A script as a plugin: the functions that its module exports are called one at a time. `wit/plugins.wit` has the rules.

import { ParleyError } from "../../../js/src/errors.js";
import { exiting, runExitHooks } from "../../../js/src/exit.js";
import { toJson } from "../../../js/src/json.js";
import { hasImmediates, isIdle, turn } from "../../../js/src/loop.js";
import { describe } from "./failures.js";
import { runWithJobs } from "./jobs.js";
import { MAIN } from "./modules.js";

/** @typedef {{value: unknown} | {failure: import("parley:core/types@0.1.0").Failure}} Outcome */

/** @type {Map<string, (argument: object) => unknown>} */
const functions = new Map();
/** Set once the present call has tried to exit. The call then fails, even if it catches this. @type {Error | undefined} */
let exitError;

/** @type {(status: number) => never} */
const refuseExit = (status) => {
  exitError = new ParleyError(`the plugin exited with status ${status}; return or throw instead`, "failed", "exited");
  throw exitError;
};

/** Runs the event loop until the action has a result. Timers that are left go on in later calls. @param {() => unknown} action */
function settle(action) {
  const result = action();
  if (!(result instanceof Promise)) {
    runWithJobs();
    return result;
  }
  /** @type {PromiseSettledResult<unknown> | undefined} */
  let settled;
  result.then(
    (value) => {
      settled = { status: "fulfilled", value };
    },
    (reason) => {
      settled = { status: "rejected", reason };
    },
  );
  runWithJobs();
  while (!settled) {
    if (isIdle()) throw new Error("the plugin awaits a promise that nothing can settle");
    turn(runWithJobs);
  }
  if (settled.status === "rejected") throw settled.reason;
  return settled.value;
}

/** @type {(action: () => unknown) => Outcome} */
function outcomeOf(action) {
  exitError = undefined;
  try {
    const value = action();
    if (exitError) throw exitError;
    return { value };
  } catch (thrown) {
    return { failure: describe(exitError ?? thrown) };
  }
}

/** @param {unknown} value */
const isCallable = (value) => typeof value === "function" && !/^class\b/.test(String(value));

export function loadPlugin() {
  exiting.instead = refuseExit;
  return outcomeOf(() => {
    const module = /** @type {Record<string, any>} */ (settle(() => import(MAIN)));
    for (const [name, exported] of Object.entries(module)) {
      if (isCallable(exported)) functions.set(name, exported);
    }
    return [...functions.keys()];
  });
}

/** @type {(name: string, argument: string) => Outcome} */
export function callPlugin(name, argument) {
  return outcomeOf(() => {
    const called = functions.get(name);
    if (!called) throw new ParleyError(`the plugin has no function ${name}`, "invalid", "unknown-function");
    const result = settle(() => called(JSON.parse(argument)));
    return toJson(result, `the result of ${name}`, "bad-result");
  });
}

export function unloadPlugin() {
  return outcomeOf(() => {
    // A write stream may have pieces left to write.
    while (hasImmediates()) turn(runWithJobs);
    runExitHooks(0);
  });
}
