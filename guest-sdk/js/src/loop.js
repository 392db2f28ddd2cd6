// The event loop: timers, and the waits that async calls are suspended in, on one poller.

import * as streams from "parley:core/streams@0.1.0";
import { nanos } from "./values.js";

/** @import { Watch } from "parley:core/extensions@0.1.0" */

/** @type {Map<number, {at: bigint, action: () => unknown, interval?: bigint}>} */
const timers = new Map();
/** @type {Map<number, {stream?: streams.Stream, until?: bigint, wake: (event: streams.Event) => void}>} */
const waiters = new Map();
/** @type {streams.Poller | undefined} */
let poller;
let lastId = 0;

export const isIdle = () => timers.size + waiters.size === 0;

/** @type {(action: () => unknown, delay: number, repeats: boolean) => number} */
export function setTimer(action, delay, repeats) {
  const span = nanos(Math.min(delay, 2 ** 40));
  timers.set(++lastId, { at: streams.now() + span, action, interval: repeats ? span : undefined });
  return lastId;
}

/** @param {number} id */
export const clearTimer = (id) => void timers.delete(Number(id));

/**
 * Waits for one event on a stream, or for a time. `take` gets it before any other code runs.
 * @template T
 * @param {streams.Stream | undefined} stream
 * @param {Watch} watch
 * @param {bigint | undefined} until
 * @param {(event: streams.Event) => T} take
 * @returns {Promise<T>}
 */
export function suspend(stream, watch, until, take) {
  const token = ++lastId;
  poller ??= new streams.Poller();
  if (stream) poller[watch.input ? "watchWithInput" : "watch"](stream, token, watch.interests, watch.max);
  return new Promise((resolve) => {
    const wake = (/** @type {streams.Event} */ event) => {
      waiters.delete(token);
      if (stream) poller?.watch(stream, token, {}, 1);
      resolve(Promise.try(take, event));
    };
    waiters.set(token, { stream, until, wake });
  });
}

/**
 * Waits once, and runs what is then due.
 * @param {() => void} settle Runs the jobs of promises.
 */
export function turn(settle) {
  let deadline;
  for (const { at } of timers.values()) if (deadline === undefined || at < deadline) deadline = at;
  for (const { until } of waiters.values())
    if (until !== undefined && (deadline === undefined || until < deadline)) deadline = until;
  poller ??= new streams.Poller();
  let event = poller.poll(deadline);
  // Each ready stream is read before any deadline is judged.
  for (; event.what.tag !== "nothing"; event = poller.poll(0n)) waiters.get(event.token)?.wake(event);
  const now = event.at;
  for (const { until, wake } of waiters.values()) if (until !== undefined && until <= now) wake(event);
  const due = [...timers].filter(([, { at }]) => at <= now).sort(([, a], [, b]) => Number(a.at - b.at));
  settle();
  for (const [id, timer] of due) {
    if (!timers.has(id)) continue;
    if (timer.interval === undefined) timers.delete(id);
    else timer.at = now + timer.interval;
    timer.action();
    settle();
  }
}
