// Events, and aborting. With no tree of targets, nothing bubbles.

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

export class EventTarget {
  /** @type {{type: string, listener: any, once?: boolean}[]} */
  #listeners = [];

  /** @type {(type: string, listener: unknown, options?: any) => void} */
  addEventListener(type, listener, options) {
    const isKnown = this.#listeners.some((own) => own.type === type && own.listener === listener);
    if (!listener || isKnown || options?.signal?.aborted) return;
    this.#listeners.push({ type, listener, once: options?.once });
    options?.signal?.addEventListener("abort", () => this.removeEventListener(type, listener));
  }

  /** @type {(type: string, listener: unknown) => void} */
  removeEventListener(type, listener) {
    this.#listeners = this.#listeners.filter((own) => own.type !== type || own.listener !== listener);
  }

  /** @param {Event} event */
  dispatchEvent(event) {
    Object.assign(event, { target: this, currentTarget: this, eventPhase: PHASES.AT_TARGET, [IS_STOPPED]: false });
    for (const own of this.#listeners.filter(({ type }) => type === event.type)) {
      if (event[IS_STOPPED] || !this.#listeners.includes(own)) continue;
      if (own.once) this.removeEventListener(own.type, own.listener);
      if (typeof own.listener === "function") own.listener.call(this, event);
      else own.listener.handleEvent(event);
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
    if (!this.aborted) Object.assign(this, { aborted: true, reason }).dispatchEvent(new Event("abort"));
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
    setTimeout(() => signal[ABORT](new DOMException("The operation timed out.", "TimeoutError")), delay);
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
