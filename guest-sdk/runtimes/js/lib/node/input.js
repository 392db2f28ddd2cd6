// Standard input, with what has been read of it and not yet used.

import * as user from "parley:core/user@0.1.0";
import { call } from "../../../../js/src/errors.js";
import { suspend } from "../../../../js/src/loop.js";

const MAX_READ = 65536;

/** @type {import("parley:core/streams@0.1.0").Stream | undefined} */
let stream;
/** @type {Uint8Array} */
let unread = new Uint8Array();

export const inputStream = () => (stream ??= call(user.input));

/** @param {import("parley:core/streams@0.1.0").Event} event */
const keep = ({ what }) => void (what.tag === "output" && (unread = what.val));

/** @param {number} most */
function take(most) {
  const taken = unread.subarray(0, most);
  unread = unread.subarray(taken.length);
  return taken;
}

/** Up to and with a newline, if there is one in what has come. */
const toNewline = () => unread.indexOf(10) + 1 || MAX_READ;

/** Gives nothing at the end. */
export function readInput(most = MAX_READ) {
  if (unread.length === 0) keep(inputStream().read(MAX_READ, undefined));
  return take(most);
}

export async function readInputAsync(stopsAtNewline = false) {
  if (unread.length === 0)
    await suspend(inputStream(), { interests: { output: true }, input: false, max: MAX_READ }, undefined, keep);
  return take(stopsAtNewline ? toNewline() : MAX_READ);
}
