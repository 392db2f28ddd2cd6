// Keeps the run going while a timer is set, and ends it at the first error that nothing caught.

const { setTimeout, clearTimeout, setInterval, clearInterval } = globalThis;

export class Timers {
  /** @type {Set<number>} */
  #set = new Set();
  #isMainDone = false;
  #ending = Promise.withResolvers();

  globals() {
    /** @type {(start: typeof setTimeout, once: boolean) => (action: (...values: unknown[]) => unknown, delay?: number, ...values: unknown[]) => number} */
    const starter =
      (start, once) =>
      (action, delay, ...values) => {
        const id = start(() => {
          if (once) this.#set.delete(id);
          this.watch((async () => action(...values))());
        }, delay ?? 0);
        this.#set.add(id);
        return id;
      };
    /** @type {(stop: typeof clearTimeout) => (id: number) => void} */
    const stopper = (stop) => (id) => {
      if (this.#set.delete(id)) stop(id);
    };
    return {
      setTimeout: starter(setTimeout, true),
      setInterval: starter(setInterval, false),
      queueMicrotask: (/** @type {() => unknown} */ action) => this.watch(Promise.resolve().then(action)),
      clearTimeout: stopper(clearTimeout),
      clearInterval: stopper(clearInterval),
    };
  }

  /** @param {unknown} work A promise that nothing else awaits. */
  watch(work) {
    Promise.resolve(work).catch((error) => this.#end(() => this.#ending.reject(error)));
    // A timer fires only once every promise that can settle has.
    setTimeout(() => this.#checkIdle(), 0);
  }

  /** @param {Promise<void>} main */
  runUntilIdle(main) {
    this.watch(main.then(() => (this.#isMainDone = true)));
    return this.#ending.promise;
  }

  #checkIdle() {
    if (this.#set.size > 0) return;
    const stuck = new Error("the script awaits a promise that nothing can settle");
    this.#end(() => (this.#isMainDone ? this.#ending.resolve(undefined) : this.#ending.reject(stuck)));
  }

  /** @param {() => void} settle */
  #end(settle) {
    for (const id of this.#set) clearTimeout(id);
    this.#set.clear();
    settle();
  }
}
