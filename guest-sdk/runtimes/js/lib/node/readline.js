// `node:readline`. At a terminal, the terminal's own line editing takes the place of Node's.

import EventEmitter from "events";
import { StringDecoder } from "string_decoder";
import { runSoon } from "../../../../js/src/loop.js";
import { abortError, wrongType } from "../fs/errors.js";
import { nextTick, stderr, stdout } from "../ticks.js";
import { cannot, unsupportedFunction } from "../unsupported.js";

const MOST_LINES_AHEAD = 1024;
const EDITING_FUNCTIONS = ["clearLine", "clearScreenDown", "cursorTo", "emitKeypressEvents", "moveCursor"];

/** @param {Record<string, any>} options */
function refuseEditing({ input, output, terminal = output?.isTTY, completer }) {
  if (!terminal) return;
  if (completer) throw cannot("complete words in readline");
  // Such an output hides a password from Node's echo, but would not hide it from the terminal's.
  if (output !== stdout && output !== stderr && input.isTTY)
    throw cannot("echo typing to another output; to hide typing, set standardInput().echo to false");
}

/** Unlike Node's, it keeps a line that nothing is listening for, so that piped answers reach later questions. */
export class Interface extends EventEmitter {
  closed = false;
  /** What has come of a line that has yet to end. */
  line = "";
  #prompt;
  #decoder = new StringDecoder("utf8");
  /** Whole lines that have yet to be given out. @type {string[]} */
  #lines = [];
  /** Whether the last piece ended with CR, so that an LF at the start of the next ends no line. */
  #isAfterReturn = false;
  #hasInputEnded = false;
  #isPaused = false;
  /** Whether a question was answered in this turn. The script's next question may still be on its way. */
  #wasJustAnswered = false;
  /** The open question's callback. @type {((line: string) => void) | undefined} */
  #answer;
  /** What it listens for on its input. @type {Record<string, (value: any) => void>} */
  #inputListeners = {
    data: (piece) => this.#add(piece),
    end: () => this.#endInput(),
    error: (error) => this.emit("error", error),
  };

  /** @param {any[]} values Options, or the input, the output, a completer and whether it is a terminal. */
  constructor(...values) {
    super();
    const [input, output, completer, terminal] = values;
    const options = input?.input ? input : { input, output, completer, terminal };
    if (typeof options.input?.on !== "function") throw wrongType("input", "a readable stream", options.input);
    refuseEditing(options);
    this.input = options.input;
    this.output = options.output;
    this.terminal = Boolean(options.terminal ?? this.output?.isTTY);
    this.#prompt = options.prompt ?? "> ";
    this.input.pause();
    for (const [event, listener] of Object.entries(this.#inputListeners)) this.input.on(event, listener);
    this.on("newListener", (/** @type {string} */ event) => {
      if (event === "SIGINT" && this.terminal) this.#passOnInterrupts();
      nextTick(() => this.#giveOutLines());
    });
    if (options.signal?.aborted) nextTick(() => this.close());
    options.signal?.addEventListener("abort", () => this.close());
  }

  /** Scripts replace this private method of Node's to hide a password. @param {unknown} _ */
  set _writeToOutput(_) {
    throw cannot("change readline's echo; to hide typing, set standardInput().echo to false");
  }

  #passOnInterrupts() {
    if (this.listenerCount("SIGINT") > 0) return;
    const process = Reflect.get(globalThis, "process");
    const passOn = () => this.emit("SIGINT");
    process.on("SIGINT", passOn);
    this.prependOnceListener("close", () => process.off("SIGINT", passOn));
  }

  /** @param {string | Uint8Array} piece */
  #add(piece) {
    let text = typeof piece === "string" ? piece : this.#decoder.write(piece);
    if (this.#isAfterReturn && text.startsWith("\n")) text = text.slice(1);
    this.#isAfterReturn = text.endsWith("\r");
    const parts = text.split(/\r\n|\n|\r/);
    parts[0] = this.line + parts[0];
    this.line = parts.pop() ?? "";
    this.#lines = this.#lines.concat(parts);
    this.#giveOutLines();
  }

  #endInput() {
    const last = this.line + this.#decoder.end();
    if (last) this.#lines.push(last);
    this.line = "";
    this.#hasInputEnded = true;
    this.#giveOutLines();
  }

  /** A script that listens only for `close` wants the input read to its end. */
  #wantsLines() {
    if (this.closed || this.#isPaused || this.#wasJustAnswered) return false;
    return this.#answer !== undefined || this.listenerCount("line") + this.listenerCount("close") > 0;
  }

  #giveOutLines() {
    while (this.#lines.length > 0 && this.#wantsLines()) this.#giveOut(this.#lines.shift() ?? "");
    if (this.closed) return;
    if (!this.#wantsLines()) this.input.pause();
    else if (this.#hasInputEnded) this.close();
    else this.input.resume();
  }

  /** @param {string} line */
  #giveOut(line) {
    const answer = this.#answer;
    if (!answer) {
      this.emit("line", line);
      return;
    }
    this.#answer = undefined;
    this.#wasJustAnswered = true;
    runSoon(() => {
      this.#wasJustAnswered = false;
      this.#giveOutLines();
    });
    answer(line);
  }

  /** @type {(query: string, ...rest: any[]) => any} */
  question(query, ...rest) {
    const answer = rest.pop();
    if (typeof answer !== "function") return this.#promiseAnswer(query, answer);
    this.#ask(query, rest[0]?.signal, answer);
    return undefined;
  }

  /** @type {(query: string, signal: AbortSignal | undefined, answer: (line: string) => void) => void} */
  #ask(query, signal, answer) {
    if (this.closed) throw Object.assign(new Error("readline was closed"), { code: "ERR_USE_AFTER_CLOSE" });
    if (signal?.aborted) return;
    this.output?.write(query);
    this.#answer = answer;
    signal?.addEventListener("abort", () => {
      if (this.#answer !== answer) return;
      this.#answer = undefined;
      this.output?.write("\n");
      this.#giveOutLines();
    });
    this.resume();
  }

  /** @type {(query: string, options?: {signal?: AbortSignal}) => Promise<string>} */
  #promiseAnswer(query, { signal } = {}) {
    // Made now, as the caller is no longer on the stack when the input ends.
    const ended = new Error("the input ended before an answer");
    return new Promise((resolve, reject) => {
      if (signal?.aborted) throw abortError(signal);
      signal?.addEventListener("abort", () => reject(abortError(signal)));
      const rejectAtEnd = () => {
        if (this.#hasInputEnded) reject(ended);
      };
      this.#ask(query, signal, (line) => {
        this.off("close", rejectAtEnd);
        resolve(line);
      });
      this.once("close", rejectAtEnd);
    });
  }

  getPrompt() {
    return this.#prompt;
  }

  /** @param {string} prompt */
  setPrompt(prompt) {
    this.#prompt = prompt;
  }

  prompt() {
    this.resume();
    this.output?.write(this.#prompt);
  }

  /** @type {(text: string, key?: object) => void} */
  write(text, key) {
    if (key || this.terminal) throw cannot("type into readline's line at a terminal");
    this.resume();
    this.#add(text);
  }

  pause() {
    if (this.#isPaused) return this;
    this.#isPaused = true;
    this.input.pause();
    this.emit("pause");
    return this;
  }

  resume() {
    if (this.#isPaused) {
      this.#isPaused = false;
      this.emit("resume");
    }
    nextTick(() => this.#giveOutLines());
    return this;
  }

  close() {
    if (this.closed) return;
    this.pause();
    this.closed = true;
    for (const [event, listener] of Object.entries(this.#inputListeners)) this.input.off(event, listener);
    this.emit("close");
  }

  [Symbol.dispose]() {
    this.close();
  }

  async *[Symbol.asyncIterator]() {
    /** Lines that the loop has yet to take. @type {string[]} */
    const lines = [];
    /** @type {unknown} */
    let failure;
    let wake = () => {};
    const keep = (/** @type {string} */ line) => {
      lines.push(line);
      if (lines.length >= MOST_LINES_AHEAD) this.pause();
      wake();
    };
    const finish = (/** @type {unknown} */ error) => {
      failure = error;
      wake();
    };
    this.on("line", keep).on("close", finish).on("error", finish);
    try {
      for (;;) {
        while (lines.length > 0) yield lines.shift();
        if (failure) throw failure;
        if (this.closed) return;
        this.resume();
        await new Promise((resolve) => {
          wake = () => resolve(undefined);
        });
      }
    } finally {
      this.off("line", keep).off("close", finish).off("error", finish);
      // What a loop that was left early has not had goes to the next taker.
      this.#lines = lines.concat(this.#lines);
      this.resume();
    }
  }
}

/** @type {Record<string, unknown>} */
const readline = { Interface, createInterface: (/** @type {unknown[]} */ ...values) => new Interface(...values) };
for (const name of EDITING_FUNCTIONS) readline[name] = unsupportedFunction(`readline.${name}`);
readline.promises = readline;

export default readline;
