// The globals beyond the language's own. Most are loaded when a script first uses them.

import * as native from "parley:native";
import { test } from "../../../js/src/tests.js";
import { isOldRecording } from "../../../js/src/values.js";
import { makeConsole } from "./console.js";
import { checkCallback } from "./ticks.js";
import * as timers from "./timers.js";
import { cannot } from "./unsupported.js";

/** By the module that exports them. */
const LAZY = {
  blobs: "Blob File FormData MultipartFormData",
  buffer: "Buffer",
  clone: "structuredClone",
  compression: "CompressionStream DecompressionStream",
  crypto: "crypto Crypto CryptoKey SubtleCrypto",
  events:
    "AbortController AbortSignal CustomEvent Event EventTarget addEventListener dispatchEvent removeEventListener",
  http: "Headers Request Response",
  process: "process",
  streams:
    "ByteLengthQueuingStrategy CountQueuingStrategy ReadableByteStreamController ReadableStream ReadableStreamBYOBReader " +
    "ReadableStreamBYOBRequest ReadableStreamDefaultController ReadableStreamDefaultReader TransformStream WritableStream",
  text: "TextDecoder TextEncoder",
  url: "URL URLSearchParams WorkerLocation location",
};

/** QuickJS's own methods ignore their locale and options. Each has its export of `lazy/locale.js`. */
const LOCALE_METHODS = /** @type {const} */ ([
  [String.prototype, "localeCompare", "compare"],
  [Number.prototype, "toLocaleString", "formatNumber"],
  [Date.prototype, "toLocaleString", "formatDateAndTime"],
  [Date.prototype, "toLocaleDateString", "formatDate"],
  [Date.prototype, "toLocaleTimeString", "formatTime"],
]);

/** @type {(name: string, value: unknown) => unknown} */
function define(name, value) {
  Object.defineProperty(globalThis, name, { value, writable: true, configurable: true });
  return value;
}

function installLazyGlobals() {
  for (const [module, names] of Object.entries(LAZY)) {
    for (const name of names.split(" ")) {
      const get = () => define(name, native.importNow(`parley:${module}.js`)[name]);
      Object.defineProperty(globalThis, name, { get, set: define.bind(null, name), configurable: true });
    }
  }
}

function installLocaleMethods() {
  /** @type {Record<string, Function> | undefined} */
  let locale;
  for (const [prototype, name, exported] of LOCALE_METHODS) {
    /** @type {(this: unknown, ...values: unknown[]) => unknown} */
    const method = function (...values) {
      locale ??= native.importNow("parley:locale.js");
      return locale[exported](this, ...values);
    };
    Reflect.set(prototype, name, method);
  }
}

/** QuickJS's `stack` is the frames alone, where Node's begins with the error's name and message. */
function addHeadingsToStacks() {
  const { get: framesOf, set } = /** @type {any} */ (Object.getOwnPropertyDescriptor(Error.prototype, "stack"));
  /** @type {(error: object, frames: unknown) => unknown} */
  const withHeading = (error, frames) =>
    typeof frames === "string" ? `${Error.prototype.toString.call(error)}\n${frames}`.trimEnd() : frames;
  Object.defineProperty(Error.prototype, "stack", {
    get() {
      return withHeading(this, framesOf.call(this));
    },
    set,
  });
  const capture = Reflect.get(Error, "captureStackTrace");
  /** @type {(error: {stack: unknown}, below?: Function) => void} */
  const captureStackTrace = (error, below = captureStackTrace) => {
    capture(error, below);
    error.stack = withHeading(error, error.stack);
  };
  Object.defineProperty(Error, "captureStackTrace", { value: captureStackTrace });
}

class Performance {
  constructor() {
    throw new TypeError("Illegal constructor");
  }

  mark() {
    throw cannot("keep performance marks; subtract two readings of performance.now()");
  }

  measure() {
    this.mark();
  }
}

/** @param {() => unknown} action */
function queueMicrotask(action) {
  checkCallback(action);
  // As a promise's job, an error in it ends the script.
  void Promise.resolve().then(() => action());
}

async function fetch() {
  throw cannot("fetch; start a program such as curl, or use connect");
}

export function installGlobals() {
  installLazyGlobals();
  addHeadingsToStacks();
  if (!isOldRecording()) installLocaleMethods();
  Math.random = native.random;
  Object.setPrototypeOf(performance, Performance.prototype);
  Object.assign(globalThis, {
    self: globalThis,
    global: globalThis,
    console: makeConsole(),
    fetch: isOldRecording() ? undefined : fetch,
    test,
    Performance,
    queueMicrotask,
    setTimeout: timers.setTimeout,
    setInterval: timers.setInterval,
    setImmediate: timers.setImmediate,
    clearTimeout: timers.clear,
    clearInterval: timers.clear,
    clearImmediate: timers.clear,
  });
}
