// The half of a conversation that does not wait: sending, the buffer, the program and its terminal.

import * as engine from "parley:core/engine@0.1.0";
import * as extensions from "parley:core/extensions@0.1.0";
import * as invocation from "parley:core/invocation@0.1.0";
import * as processes from "parley:core/processes@0.1.0";
import * as terminals from "parley:core/terminals@0.1.0";
import { ParleyError, call, lift } from "./errors.js";
import { noteStep } from "./steps.js";
import {
  count,
  data,
  decode,
  isOldRecording,
  liftStatus,
  lowerPrefer,
  lowerSize,
  nanos,
  refuseUnknown,
  text,
} from "./values.js";

/** @import * as parley from "parley" */
/** @import * as streams from "parley:core/streams@0.1.0" */

/**
 * @typedef {object} OwnSource
 * @property {(most: number) => parley.Data | null | undefined} [read]
 * @property {(data: Uint8Array) => void} [write]
 * @property {boolean} isCanned
 */

const PIECE = 16 << 10;
/** As in Linux's `TIOCMGET`. */
const DTR = 0x002;
const RTS = 0x004;
const CTRL_RIGHT_BRACKET = 0x1d;

export class Stream {
  /** Exactly one of this and `#own` is set. @type {streams.Stream | undefined} */
  #stream;
  /** @type {OwnSource | undefined} */
  #own;
  /** @type {parley.Options["verbose"]} */
  #verbose;
  #maxRead = PIECE;
  #mirror = false;
  #sent = "";
  /** @type {number | undefined} */
  escapeKey = CTRL_RIGHT_BRACKET;

  /** @param {streams.Stream | OwnSource} source */
  constructor(source) {
    if ("isCanned" in source && typeof source.isCanned === "boolean") {
      this.#own = /** @type {OwnSource} */ (source);
      this.engine = engine.Conversation.fed(source.isCanned);
    } else {
      this.#stream = /** @type {streams.Stream} */ (source);
      this.engine = new engine.Conversation(this.#stream);
    }
  }

  /** @param {parley.Options} options */
  configure(options) {
    /** @type {Record<string, (value: any) => void>} */
    const setters = {
      timeout: (limit) => this.engine.setTimeout(limit === Infinity ? undefined : nanos(limit)),
      prefer: (name) => this.engine.setPrefer(lowerPrefer(name)),
      settle: (quiet) => this.engine.setSettle(nanos(quiet)),
      lines: (on) => this.engine.setLines(Boolean(on)),
      maxRead: (most) => {
        this.engine.setMaxRead(count(most, 2 ** 31 - 1));
        this.#maxRead = count(most, PIECE);
      },
      bufferLimit: (most) => this.engine.setBufferLimit(BigInt(count(most, 2 ** 53))),
      view: (name) => this.engine.setView(text(name)),
      encoding: (label) => this.engine.setEncoding(text(label)),
      typingDelay: (delay) => this.engine.setTypingDelay(nanos(delay)),
      sendDelay: (delay) => extensions.setSendDelay(this.engine, nanos(delay)),
      lineEnding: (name) => extensions.setLineEnding(this.engine, text(name)),
      escapeKey: (name) => {
        this.escapeKey = name === null || name === "none" ? undefined : extensions.keyByte(text(name));
      },
      mirror: (on) => {
        this.#mirror = Boolean(on);
        this.#stream?.setMirror(this.#mirror);
      },
      verbose: (sink) => {
        this.#verbose = sink;
        this.engine.setTranscript(Boolean(sink));
      },
    };
    for (const [name, value] of Object.entries(options)) {
      if (!Object.hasOwn(setters, name))
        throw new TypeError(`unknown option ${name}; the options are ${Object.keys(setters).join(", ")}`);
      if (value !== undefined) call(() => setters[name](value));
    }
    return this;
  }

  /** @param {parley.Data} content */
  send(content) {
    const bytes = data(content);
    noteStep();
    if (typeof content === "string") call(() => this.engine.send(bytes));
    else call(() => extensions.sendBytes(this.engine, bytes, false));
    this.deliver();
  }

  /** @param {[line?: parley.Data]} given A list, to tell `undefined` from nothing at less cost than `arguments`. */
  sendLine(...given) {
    let line = given[0];
    if (line === undefined) {
      // Such as a variable that is unset. Enter alone might accept a default that nobody chose.
      if (given.length > 0 && !isOldRecording())
        throw new TypeError("sendLine was given undefined; for an empty line, give it nothing");
      line = "";
    }
    noteStep();
    // Written out, as the helpers would take as long as the send. The bindings take a string for bytes.
    try {
      if (typeof line === "string") this.engine.sendLine(/** @type {any} */ (line.toWellFormed()));
      else extensions.sendBytes(this.engine, data(line), true);
    } catch (thrown) {
      throw lift(thrown);
    }
    if (this.#verbose || this.#own) this.deliver();
  }

  /** @param {string[]} names */
  sendKeys(...names) {
    noteStep();
    call(() => this.engine.sendKeys(names.flat().map(text)));
    this.deliver();
  }

  /** @type {parley.Conversation["sendSecret"]} */
  sendSecret(name, { enter = true, ...others } = {}) {
    refuseUnknown(others);
    noteStep();
    if (enter) {
      call(() => this.engine.sendSecret(text(name)));
    } else {
      extensions.pauseBeforeSend(this.engine);
      call(() => this.hostStream.writeSecret(text(name)));
    }
  }

  /** @param {boolean} on */
  setDtr(on) {
    this.#setModemLine(DTR, on);
  }

  /** @param {boolean} on */
  setRts(on) {
    this.#setModemLine(RTS, on);
  }

  /** @type {(line: number, on: boolean) => void} */
  #setModemLine(line, on) {
    if (on === undefined) throw new TypeError("say whether the line is to be on, with true or false");
    extensions.pauseBeforeSend(this.engine);
    call(() => terminals.setModemLines(this.hostStream, on ? line : 0, on ? 0 : line));
  }

  sendBreak() {
    extensions.pauseBeforeSend(this.engine);
    call(() => this.hostStream.writeBreak());
  }

  sendEof() {
    noteStep();
    extensions.pauseBeforeSend(this.engine);
    if (this.#own) this.#own.write = undefined;
    else call(() => this.hostStream.writeEof());
  }

  get sent() {
    this.#sent += decode(this.engine.takeSent());
    return this.#sent;
  }

  catchUp() {
    this.engine.catchUp();
    this.deliver();
    return this;
  }

  get buffer() {
    return decode(this.engine.buffer());
  }

  clearBuffer() {
    return decode(this.engine.clear());
  }

  get screen() {
    return call(() => this.engine.getScreen());
  }

  get name() {
    return this.#stream?.name() ?? "the script's own source";
  }

  get isTerminal() {
    return this.#stream?.isTerminal() ?? false;
  }

  get isInteracting() {
    return this.#stream?.isInteracting() ?? false;
  }

  get size() {
    return call(() => this.hostStream.getSize());
  }

  /**
   * @param {number} columns
   * @param {number} rows
   */
  resize(columns, rows) {
    call(() => this.engine.resize(lowerSize({ columns, rows })));
  }

  get echo() {
    return call(() => this.hostStream.echo());
  }

  set echo(on) {
    call(() => this.hostStream.setEcho(Boolean(on)));
  }

  get modes() {
    return call(() => terminals.getModes(this.hostStream));
  }

  set modes(modes) {
    call(() => terminals.setModes(this.hostStream, modes));
  }

  get pid() {
    return this.#stream && processes.pid(this.#stream);
  }

  get status() {
    return this.#stream && liftStatus(processes.status(this.#stream));
  }

  /** @param {string | number} signal */
  kill(signal = "TERM") {
    call(() => processes.signal(this.hostStream, text(String(signal))));
  }

  close() {
    if (this.#own) {
      this.#own.read = undefined;
      this.#own.write = undefined;
      this.engine.feedEof();
    }
    return liftStatus(this.#stream?.close());
  }

  /** None for the script's own source. */
  get polled() {
    return this.#stream;
  }

  get hostStream() {
    if (!this.#stream) throw new ParleyError("the script's own source is not a program or a terminal", "invalid");
    return this.#stream;
  }

  /** Gives the engine one read of the script's own source. */
  feed() {
    const piece = this.#own?.read?.(this.#maxRead);
    if (piece === null || piece === undefined) return;
    if (piece.length === 0) return this.engine.feedEof();
    this.engine.feed(data(piece));
    if (this.#mirror) invocation.print(data(piece));
  }

  /** Passes on what the engine holds for the script's own writer and its verbose sink. */
  deliver() {
    if (this.#verbose) {
      const transcript = this.engine.takeTranscript();
      if (transcript.length > 0) this.#verbose(transcript);
    }
    if (!this.#own || this.#own.isCanned) return;
    const sent = this.engine.takeSent();
    if (sent.length === 0) return;
    if (!this.#own.write)
      throw new ParleyError("cannot send to the script's own source: its input is closed", "closed");
    this.#own.write(sent);
  }
}
