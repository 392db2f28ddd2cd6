// `node:readline` and `node:readline/promises`, on standard input.

import { readInputAsync } from "./input.js";

async function readLine() {
  const decoder = new TextDecoder();
  let line = "";
  for (let bytes; !line.endsWith("\n") && (bytes = await readInputAsync(true)).length > 0;)
    line += decoder.decode(bytes, { stream: true });
  return line ? line.replace(/\r?\n$/, "") : undefined;
}

class Interface {
  #output;
  #isClosed = false;
  /** @type {Record<string, Function[]>} */
  #listeners = { line: [], close: [] };

  /** @param {{write: (text: string) => unknown} | undefined} output */
  constructor(output) {
    this.#output = output;
  }

  /** @type {(prompt: string, listener?: (answer: string) => void) => Promise<string>} */
  async question(prompt, listener) {
    this.#output?.write(prompt);
    const answer = await readLine();
    if (answer === undefined) throw new Error("standard input ended before an answer");
    listener?.(answer);
    return answer;
  }

  async *[Symbol.asyncIterator]() {
    for (let line; !this.#isClosed && (line = await readLine()) !== undefined;) yield line;
    this.close();
  }

  /** @type {(event: string, listener: Function) => this} */
  on(event, listener) {
    if (this.#listeners[event]?.push(listener) === 1 && event === "line") void this.#flow();
    return this;
  }

  async #flow() {
    for await (const line of this) this.#listeners.line.forEach((listener) => listener(line));
  }

  close() {
    this.#isClosed = true;
    this.#listeners.close.splice(0).forEach((listener) => listener());
  }
}

/** @param {{input?: {fd?: number}, output?: {write: (text: string) => unknown}}} options */
export function createInterface({ input, output }) {
  if (input?.fd !== 0) throw new TypeError("readline's input must be process.stdin");
  return new Interface(output);
}

export default { createInterface };
