// What a rule gives when it fires.

import { ParleyError } from "./errors.js";
import { REMOVE } from "./rules.js";
import { data, decode, dispose, liftStatus } from "./values.js";

/** A match's `before`. A long one stays in the engine until it is read or released. */
class Before {
  /** Undefined once it has been released unread. @type {import("parley:core/engine@0.1.0").Passage | undefined} */
  #passage;

  /** @param {import("parley:core/engine@0.1.0").Passage} passage */
  constructor(passage) {
    this.#passage = passage;
  }

  bytes() {
    if (!this.#passage)
      throw new ParleyError("read a long `before` inside the action that removes its match", "invalid");
    if (this.#passage.tag === "bytes") return this.#passage.val;
    const bytes = this.#passage.val.take();
    dispose(this.#passage.val);
    this.#passage = { tag: "bytes", val: bytes };
    return bytes;
  }

  /**
   * Frees the engine's copy, as the collector would not in time. That of a match which was removed is
   * not fetched: it holds every page so far, and the next match has them all again.
   * @param {boolean} isRemoved
   */
  release(isRemoved) {
    if (this.#passage?.tag !== "held") return;
    if (isRemoved) {
      dispose(this.#passage.val);
      this.#passage = undefined;
    } else {
      this.bytes();
    }
  }
}

/**
 * Runs an action on what the engine found, and gives its result.
 * @param {import("parley").Action} action
 * @param {import("parley:core/engine@0.1.0").Match} found
 * @param {number} index
 * @param {import("./conversation.js").Conversation} stream
 */
export function act(action, found, index, stream) {
  const before = new Before(found.before);
  let result;
  try {
    const match = /** @type {import("parley").Match} */ (
      /** @type {unknown} */ (new Match(found, before, index, stream))
    );
    stream.lastMatch = match;
    result = action(match);
    return result;
  } finally {
    before.release(result === REMOVE);
  }
}

/** What can be printed, or turned into JSON, is its own. The rest is its class's. */
class Match {
  #found;
  #before;
  #stream;

  /**
   * @param {import("parley:core/engine@0.1.0").Match} found
   * @param {Before} before
   * @param {number} index
   * @param {import("parley").Conversation} stream
   */
  constructor(found, before, index, stream) {
    this.#found = found;
    this.#before = before;
    this.#stream = stream;
    const byNumber = /** @type {Record<number, string | undefined>} */ (/** @type {unknown} */ (this));
    /** @type {Record<string, string | undefined>} */
    const groups = {};
    const text = decode(found.text);
    byNumber[0] = text;
    for (let at = 0; at < found.groups.length; at++) {
      const { name, text: raw } = found.groups[at];
      byNumber[at + 1] = raw && decode(raw);
      if (name) groups[name] = byNumber[at + 1];
    }
    this.groups = groups;
    this.index = index;
    this.cause = found.cause === "other" ? /** @type {const} */ ("input") : found.cause;
    this.member = found.member;
    this.text = text;
    if (found.before.tag === "bytes") this.before = decode(found.before.val);
    else Object.defineProperty(this, "before", { get: () => decode(before.bytes()), enumerable: true });
    this.after = decode(found.after);
    this.dropped = Number(found.dropped);
    this.status = liftStatus(found.status);
  }

  get stream() {
    return this.#stream;
  }

  get rawBefore() {
    return this.#before.bytes();
  }

  get raw() {
    return (group = 0) => (group === 0 ? this.#found.text : this.#found.groups[group - 1]?.text);
  }
}

/** The same members, for `fillPlainMatch` to fill in. It prints under the same name. */
export class PlainMatch {
  static name = "Match";
  #stream;

  /** @param {import("parley").Conversation} stream */
  constructor(stream) {
    this.#stream = stream;
    this[0] = "";
    this.groups = {};
    this.index = 0;
    this.cause = /** @type {const} */ ("text");
    this.member = 0;
    this.text = "";
    this.before = "";
    this.after = "";
    this.dropped = 0;
    /** @type {import("parley").ExitStatus | undefined} */
    this.status = undefined;
  }

  get stream() {
    return this.#stream;
  }

  get rawBefore() {
    return data(this.before);
  }

  get raw() {
    const byNumber = /** @type {Record<number, string>} */ (/** @type {unknown} */ (this));
    return (group = 0) => (group in byNumber ? data(byNumber[group]) : undefined);
  }
}
