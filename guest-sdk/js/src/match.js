// What a rule gives when it fires.

import { ParleyError } from "./errors.js";
import { REMOVE } from "./rules.js";
import { decode, dispose, liftStatus } from "./values.js";

/** So that a match can be printed, and turned into JSON. */
const HIDDEN = { stream: { enumerable: false }, rawBefore: { enumerable: false }, raw: { enumerable: false } };

/** A match's `before`. A long one stays in the engine until it is read or released. */
class Before {
  /** @type {import("parley:core/engine@0.1.0").Passage | undefined} */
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
    if (!isRemoved) return void this.bytes();
    dispose(this.#passage.val);
    this.#passage = undefined;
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
    return (result = action((stream.lastMatch = makeMatch(found, before, index, stream))));
  } finally {
    before.release(result === REMOVE);
  }
}

/**
 * @param {import("parley:core/engine@0.1.0").Match} found
 * @param {Before} before
 * @param {number} index
 * @param {import("parley").Conversation} stream
 * @returns {import("parley").Match}
 */
function makeMatch(found, before, index, stream) {
  const raws = [found.text, ...found.groups.map((group) => group.text)];
  const texts = raws.map((raw) => raw && decode(raw));
  const named = found.groups.flatMap((group, at) => (group.name ? [[group.name, texts[at + 1]]] : []));
  const match = {
    .../** @type {Record<number, string | undefined>} */ (texts),
    groups: Object.fromEntries(named),
    index,
    cause: found.cause === "other" ? /** @type {const} */ ("input") : found.cause,
    stream,
    member: found.member,
    text: texts[0] ?? "",
    get before() {
      return decode(before.bytes());
    },
    get rawBefore() {
      return before.bytes();
    },
    after: decode(found.after),
    dropped: Number(found.dropped),
    status: liftStatus(found.status),
    raw: (group = 0) => raws[group],
  };
  return Object.defineProperties(match, HIDDEN);
}
