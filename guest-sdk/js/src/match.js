// What a rule gives when it fires.

import { decode, dispose, liftStatus } from "./values.js";

/** So that a match can be printed, and turned into JSON. */
const HIDDEN = { stream: { enumerable: false }, rawBefore: { enumerable: false }, raw: { enumerable: false } };

/**
 * Takes held output at once, as the collector would not free it in time.
 * @param {import("parley:core/engine@0.1.0").Passage} passage
 */
function bytesOf(passage) {
  if (passage.tag === "bytes") return passage.val;
  const bytes = passage.val.take();
  dispose(passage.val);
  return bytes;
}

/**
 * @param {import("parley:core/engine@0.1.0").Match} found
 * @param {number} index
 * @param {import("parley").Conversation} stream
 * @returns {import("parley").Match}
 */
export function makeMatch(found, index, stream) {
  const rawBefore = bytesOf(found.before);
  const raws = [found.text, ...found.groups.map((group) => group.text)];
  const texts = raws.map((raw) => raw && decode(raw));
  const named = found.groups.flatMap((group, at) => (group.name ? [[group.name, texts[at + 1]]] : []));
  const match = {
    .../** @type {Record<number, string | undefined>} */ (texts),
    groups: Object.fromEntries(named),
    index,
    cause: found.cause,
    stream,
    member: found.member,
    text: texts[0] ?? "",
    get before() {
      return decode(rawBefore);
    },
    rawBefore,
    after: decode(found.after),
    dropped: Number(found.dropped),
    status: liftStatus(found.status),
    raw: (group = 0) => raws[group],
  };
  return Object.defineProperties(match, HIDDEN);
}
