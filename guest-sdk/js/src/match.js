// What a rule gives when it fires.

import { decode, liftStatus } from "./values.js";

/** So that a match can be printed, and turned into JSON. */
const HIDDEN = { stream: { enumerable: false }, rawBefore: { enumerable: false }, raw: { enumerable: false } };

/**
 * @param {import("parley:core/engine@0.1.0").Match} found
 * @param {number} index
 * @param {import("parley").Conversation} stream
 * @returns {import("parley").Match}
 */
export function makeMatch(found, index, stream) {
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
      return decode(found.before);
    },
    rawBefore: found.before,
    after: decode(found.after),
    dropped: Number(found.dropped),
    status: liftStatus(found.status),
    raw: (group = 0) => raws[group],
  };
  return Object.defineProperties(match, HIDDEN);
}
