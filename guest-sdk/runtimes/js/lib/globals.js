// The globals beyond the language's own. Most are loaded when a script first uses them.

import * as native from "parley:native";
import { clearTimer, setTimer } from "../../../js/src/loop.js";
import { test } from "../../../js/src/tests.js";
import { makeConsole } from "./console.js";

/** By the module in `web` or `node` that exports them. */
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

/** `process.exitCode`. */
export const ending = { status: 0 };

/** @type {(name: string, value: unknown) => unknown} */
function define(name, value) {
  Object.defineProperty(globalThis, name, { value, writable: true, configurable: true });
  return value;
}

/** @type {(repeats: boolean) => (action: Function, delay?: number, ...values: unknown[]) => number} */
const timerSetter =
  (repeats) =>
  (action, delay, ...values) =>
    setTimer(() => action(...values), Number(delay) || 0, repeats);

export function installGlobals() {
  for (const [module, names] of Object.entries(LAZY)) {
    for (const name of names.split(" ")) {
      const get = () => define(name, native.importNow(`parley:${module}.js`)[name]);
      Object.defineProperty(globalThis, name, { get, set: define.bind(null, name), configurable: true });
    }
  }
  Math.random = native.random;
  Object.assign(globalThis, {
    self: globalThis,
    console: makeConsole(),
    fetch: undefined,
    test,
    Performance: function Performance() {},
    setTimeout: timerSetter(false),
    setInterval: timerSetter(true),
    clearTimeout: clearTimer,
    clearInterval: clearTimer,
    // As a promise's job, an error in it ends the script.
    queueMicrotask: (/** @type {() => unknown} */ action) => void Promise.resolve().then(() => action()),
  });
}
