// `setTimeout` and its kin, which give objects as Node's do.

import { cancelTimer, runSoon, setAwaited, setTimer } from "../../../js/src/loop.js";
import { checkCallback } from "./ticks.js";

/** The timers that were refreshed, by the number that the script knows them by. @type {Map<number, Timeout>} */
const refreshed = new Map();

class Timeout {
  /** Schedules the action, and gives the loop's id for it. Undefined once cleared. @type {(() => number) | undefined} */
  #schedule;
  #id;
  #number;
  #hasRef = true;

  /** @param {() => number} schedule */
  constructor(schedule) {
    this.#schedule = schedule;
    this.#id = schedule();
    this.#number = this.#id;
  }

  hasRef() {
    return this.#hasRef;
  }

  ref() {
    this.#hasRef = true;
    setAwaited(this.#id, true);
    return this;
  }

  unref() {
    this.#hasRef = false;
    setAwaited(this.#id, false);
    return this;
  }

  refresh() {
    if (!this.#schedule) return this;
    cancelTimer(this.#id);
    this.#id = this.#schedule();
    setAwaited(this.#id, this.#hasRef);
    refreshed.set(this.#number, this);
    return this;
  }

  close() {
    this.#schedule = undefined;
    refreshed.delete(this.#number);
    cancelTimer(this.#id);
    return this;
  }

  [Symbol.toPrimitive]() {
    return this.#number;
  }
}

/** @type {(action: Function, delay: unknown, values: unknown[], repeats: boolean) => Timeout} */
function newTimeout(action, delay, values, repeats) {
  checkCallback(action);
  /** @type {Timeout} */
  const timeout = new Timeout(() => setTimer(() => action.apply(timeout, values), Number(delay) || 0, repeats));
  return timeout;
}

/** @type {(action: Function, delay?: number, ...values: unknown[]) => Timeout} */
export const setTimeout = (action, delay, ...values) => newTimeout(action, delay, values, false);
/** @type {typeof setTimeout} */
export const setInterval = (action, delay, ...values) => newTimeout(action, delay, values, true);

/** @type {(action: Function, ...values: unknown[]) => Timeout} */
export function setImmediate(action, ...values) {
  checkCallback(action);
  return new Timeout(() => runSoon(() => action(...values)));
}

/** @param {unknown} timer */
export function clear(timer) {
  const timeout = timer instanceof Timeout ? timer : refreshed.get(Number(timer));
  if (timeout) timeout.close();
  else cancelTimer(Number(timer));
}
