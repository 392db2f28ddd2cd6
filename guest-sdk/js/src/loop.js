// The event loop: timers, and the waits that async calls are suspended in, on one poller.

import * as streams from "parley:core/streams@0.1.0";
import { nanos } from "./values.js";

/** @import { Watch } from "parley:core/extensions@0.1.0" */

/**
 * @typedef {object} Timer
 * @property {bigint} at
 * @property {() => unknown} action
 * @property {bigint} [interval] Only a timer that repeats has one.
 */

/**
 * @typedef {object} Waiter
 * @property {streams.Stream} [stream] No two waiters have the same stream, as the poller holds one watch for each.
 * @property {bigint} [until]
 * @property {(event: streams.Event) => void} wake
 */

const LONGEST_DELAY = 2 ** 40;

/** @type {Map<number, Timer>} */
const timers = new Map();
/** @type {Map<number, Waiter>} */
const waiters = new Map();
/** @type {Map<number, () => unknown>} */
const immediates = new Map();
/** The ids in those three maps that keep the script running. @type {Set<number>} */
const awaited = new Set();
/** @type {streams.Poller | undefined} */
let poller;
let lastId = 0;

export const isIdle = () => awaited.size === 0;
export const hasImmediates = () => immediates.size > 0;

function newId() {
  lastId += 1;
  awaited.add(lastId);
  return lastId;
}

/** @type {(action: () => unknown, delay: number, repeats: boolean) => number} */
export function setTimer(action, delay, repeats) {
  const span = nanos(Math.min(delay, LONGEST_DELAY));
  const id = newId();
  timers.set(id, { at: streams.now() + span, action, interval: repeats ? span : undefined });
  return id;
}

/** @param {() => unknown} action Runs in the next turn. */
export function runSoon(action) {
  const id = newId();
  immediates.set(id, action);
  return id;
}

/**
 * Waits for one event on a stream, or for a time. `wake` gets it before any other code runs, and must not throw.
 * @param {streams.Stream | undefined} stream
 * @param {Watch} watch
 * @param {bigint | undefined} until
 * @param {Waiter["wake"]} wake
 */
export function addWaiter(stream, watch, until, wake) {
  const id = newId();
  poller ??= new streams.Poller();
  if (stream && watch.input) poller.watchWithInput(stream, id, watch.interests, watch.max);
  else if (stream) poller.watch(stream, id, watch.interests, watch.max);
  waiters.set(id, { stream, until, wake });
  return id;
}

/** @param {number} id Of a timer, an immediate or a waiter. */
export function cancel(id) {
  const stream = waiters.get(id)?.stream;
  if (stream) poller?.watch(stream, id, {}, 1);
  waiters.delete(id);
  timers.delete(id);
  immediates.delete(id);
  awaited.delete(id);
}

/** @param {number} id */
export function cancelTimer(id) {
  if (!waiters.has(id)) cancel(id);
}

/** Sets whether the script keeps running for the sake of this id. @type {(id: number, isAwaited: boolean) => void} */
export function setAwaited(id, isAwaited) {
  const isPending = timers.has(id) || waiters.has(id) || immediates.has(id);
  if (isAwaited && isPending) awaited.add(id);
  else awaited.delete(id);
}

/**
 * `addWaiter`, as a promise of what `take` gives.
 * @template T
 * @param {streams.Stream | undefined} stream
 * @param {Watch} watch
 * @param {bigint | undefined} until
 * @param {(event: streams.Event) => T} take
 * @returns {Promise<T>}
 */
export function suspend(stream, watch, until, take) {
  return new Promise((resolve) => {
    addWaiter(stream, watch, until, (event) => resolve(Promise.try(take, event)));
  });
}

/** @type {(id: number, event: streams.Event) => void} */
function wakeWaiter(id, event) {
  const waiter = waiters.get(id);
  cancel(id);
  waiter?.wake(event);
}

function nextDeadline() {
  if (immediates.size > 0) return 0n;
  let deadline;
  for (const { at } of timers.values()) {
    if (deadline === undefined || at < deadline) deadline = at;
  }
  for (const { until } of waiters.values()) {
    if (until !== undefined && (deadline === undefined || until < deadline)) deadline = until;
  }
  return deadline;
}

/** Waits once, wakes the waiters that are due, and gives the time. */
function poll() {
  poller ??= new streams.Poller();
  let event = poller.poll(nextDeadline());
  // Each ready stream is read before any deadline is judged.
  while (event.what.tag !== "nothing") {
    wakeWaiter(event.token, event);
    event = poller.poll(0n);
  }
  for (const [id, { until }] of waiters) {
    if (until !== undefined && until <= event.at) wakeWaiter(id, event);
  }
  return event.at;
}

/** @typedef {(action?: () => unknown) => void} Run Runs an action, and then the jobs that it leaves. */

/** @type {(now: bigint, run: Run) => void} */
function runTimers(now, run) {
  const due = [...timers].filter(([, timer]) => timer.at <= now);
  due.sort(([, a], [, b]) => Number(a.at - b.at));
  run();
  for (const [id, timer] of due) {
    if (!timers.has(id)) continue;
    if (timer.interval === undefined) cancel(id);
    else timer.at = now + timer.interval;
    run(timer.action);
  }
}

/** Waits once, and runs what is then due. @param {Run} run */
export function turn(run) {
  if (timers.size + waiters.size > 0) runTimers(poll(), run);
  // One that is added meanwhile waits for the next turn.
  const newest = lastId;
  for (const [id, action] of immediates) {
    if (id > newest) break;
    cancel(id);
    run(action);
  }
}
