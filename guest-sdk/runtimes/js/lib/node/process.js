// `node:process`, which is also the global.

import * as invocation from "parley:core/invocation@0.1.0";
import * as system from "parley:core/system@0.1.0";
import * as user from "parley:core/user@0.1.0";
import { args, env, exit as exitWith } from "../../../../js/src/index.js";
import { data } from "../../../../js/src/values.js";
import { ending } from "../globals.js";
import { WORKING } from "../paths.js";
import { inputStream, readInputAsync } from "./input.js";

/** @param {(bytes: Uint8Array) => void} print */
const output = (print) => ({
  isTTY: user.hasScreen(),
  write: (/** @type {import("parley").Data} */ content) => (print(data(content)), true),
});

class Input {
  fd = 0;
  /** @type {TextDecoder | undefined} */
  #decoder;
  /** @type {Record<string, Function[]>} */
  #listeners = { data: [], end: [] };

  get isTTY() {
    return inputStream().isTerminal();
  }

  /** @param {string} label */
  setEncoding(label) {
    this.#decoder = new TextDecoder(label);
    return this;
  }

  async *[Symbol.asyncIterator]() {
    for (let bytes; (bytes = await readInputAsync()).length > 0;)
      yield this.#decoder?.decode(bytes, { stream: true }) ?? Reflect.get(globalThis, "Buffer").from(bytes);
  }

  /** @type {(event: string, listener: Function) => this} */
  on(event, listener) {
    if (this.#listeners[event]?.push(listener) === 1 && event === "data") void this.#flow();
    return this;
  }

  async #flow() {
    for await (const chunk of this) this.#listeners.data.forEach((listener) => listener(chunk));
    this.#listeners.end.forEach((listener) => listener());
  }
}

export { env };
export const argv = ["parley", invocation.scriptName(), ...args];
export const platform = "linux";
export const pid = system.processId();
export const [stdin, stdout, stderr] = [new Input(), output(invocation.print), output(invocation.printError)];
export const cwd = () => WORKING;
/** @type {(status?: number) => never} */
export const exit = (status) => exitWith(status ?? ending.status);
/** @type {(action: Function, ...values: unknown[]) => void} */
export const nextTick = (action, ...values) => queueMicrotask(() => action(...values));

export const process = { argv, cwd, env, exit, nextTick, pid, platform, stderr, stdin, stdout, versions: {} };
Object.defineProperty(process, "exitCode", {
  get: () => ending.status,
  set: (status) => {
    ending.status = status;
  },
});
export default process;
