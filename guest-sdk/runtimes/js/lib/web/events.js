// Events, and aborting. With no tree of targets, nothing bubbles.

import { isOldRecording } from "../../../../js/src/values.js";
import { nextTick } from "../ticks.js";
import { setTimeout } from "../timers.js";

const PHASES = { NONE: 0, CAPTURING_PHASE: 1, AT_TARGET: 2, BUBBLING_PHASE: 3 };
const IS_STOPPED = Symbol("isStopped");
const ABORT = Symbol("abort");

export class Event {
  /** @type {EventTarget | null} */
  target = null;
  /** @type {EventTarget | null} */
  currentTarget = null;
  eventPhase = PHASES.NONE;
  defaultPrevented = false;
  isTrusted = false;
  timeStamp = performance.now();
  [IS_STOPPED] = false;

  /** @param {string} type */
  constructor(type, { bubbles = false, cancelable = false, composed = false } = {}) {
    this.type = String(type);
    this.bubbles = bubbles;
    this.cancelable = cancelable;
    this.composed = composed;
  }

  get srcElement() {
    return this.target;
  }

  get returnValue() {
    return !this.defaultPrevented;
  }

  /** @param {string} type */
  initEvent(type, bubbles = false, cancelable = false) {
    Object.assign(this, { type, bubbles, cancelable, defaultPrevented: false });
  }

  preventDefault() {
    this.defaultPrevented = this.cancelable;
  }

  stopPropagation() {}

  stopImmediatePropagation() {
    this[IS_STOPPED] = true;
  }

  composedPath() {
    return this.currentTarget ? [this.currentTarget] : [];
  }
}
Object.assign(Event, PHASES);

export class CustomEvent extends Event {
  /**
   * @param {string} type
   * @param {CustomEventInit} init
   */
  constructor(type, init = {}) {
    super(type, init);
    this.detail = init.detail ?? null;
  }
}

/** @param {any} options */
const captures = (options) => Boolean(typeof options === "object" ? options?.capture : options);

export class EventTarget {
  /** @type {{type: string, listener: any, capture: boolean, once?: boolean}[]} */
  #listeners = [];

  /** @type {(type: string, listener: unknown, options?: any) => void} */
  addEventListener(type, listener, options) {
    if (!listener || this.#find(type, listener, options) || options?.signal?.aborted) return;
    this.#listeners.push({ type, listener, capture: captures(options), once: options?.once });
    options?.signal?.addEventListener("abort", () => this.removeEventListener(type, listener, options));
  }

  /** @type {(type: string, listener: unknown, options?: any) => void} */
  removeEventListener(type, listener, options) {
    const removed = this.#find(type, listener, options);
    this.#listeners = this.#listeners.filter((own) => own !== removed);
  }

  /** @type {(type: string, listener: unknown, options: unknown) => object | undefined} */
  #find(type, listener, options) {
    const capture = captures(options);
    return this.#listeners.find((own) => own.type === type && own.listener === listener && own.capture === capture);
  }

  /** @param {Event} event */
  dispatchEvent(event) {
    Object.assign(event, { target: this, currentTarget: this, eventPhase: PHASES.AT_TARGET, [IS_STOPPED]: false });
    for (const own of this.#listeners.filter(({ type }) => type === event.type)) {
      if (event[IS_STOPPED] || !this.#listeners.includes(own)) continue;
      if (own.once) this.removeEventListener(own.type, own.listener, own.capture);
      try {
        if (typeof own.listener === "function") own.listener.call(this, event);
        else own.listener.handleEvent(event);
      } catch (error) {
        // The other listeners still run, and the error is then an uncaught one.
        nextTick(() => {
          throw error;
        });
      }
    }
    Object.assign(event, { currentTarget: null, eventPhase: PHASES.NONE });
    return !event.defaultPrevented;
  }
}

export class AbortSignal extends EventTarget {
  aborted = false;
  /** @type {unknown} */
  reason;
  /** @type {((event: Event) => void) | null} */
  onabort = null;

  constructor() {
    super();
    this.addEventListener("abort", (/** @type {Event} */ event) => this.onabort?.(event));
  }

  /** @param {unknown} reason */
  [ABORT](reason = new DOMException("The operation was aborted.", "AbortError")) {
    if (this.aborted) return this;
    this.aborted = true;
    this.reason = reason;
    this.dispatchEvent(new Event("abort"));
    return this;
  }

  throwIfAborted() {
    if (this.aborted) throw this.reason;
  }

  /** @param {unknown} reason */
  static abort(reason) {
    return new AbortSignal()[ABORT](reason);
  }

  /** @param {number} delay */
  static timeout(delay) {
    const signal = new AbortSignal();
    const timer = setTimeout(() => signal[ABORT](new DOMException("The operation timed out.", "TimeoutError")), delay);
    if (!isOldRecording()) timer.unref();
    return signal;
  }

  /** @param {Iterable<AbortSignal>} others */
  static any(others) {
    const signal = new AbortSignal();
    for (const other of others) {
      if (other.aborted) return signal[ABORT](other.reason);
      other.addEventListener("abort", () => signal[ABORT](other.reason));
    }
    return signal;
  }
}

export class AbortController {
  signal = new AbortSignal();

  /** @param {unknown} reason */
  abort(reason) {
    this.signal[ABORT](reason);
  }
}

const global = new EventTarget();
export const addEventListener = global.addEventListener.bind(global);
export const removeEventListener = global.removeEventListener.bind(global);
export const dispatchEvent = global.dispatchEvent.bind(global);
