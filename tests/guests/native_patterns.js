// Tries random patterns on random text, in `RegExp` and in the engine.

import { EOF, canned } from "parley";

const PIECES = [
  ..."abAB-+,. #^$|*+?()[]{}&~é",
  ...String.raw`\r \n \d \w \s \W \b \B \A \Z \> \033 \x41 \u0041 \cA \- \. \0 \p{L} (?: (?<n> *? +? ?? {2} {1,2} {,2}`.split(
    " ",
  ),
  ...String.raw`[+--] [a&&b] [[a] [a~~b] [^a] [] [^] [\w-] [\d-a] [\b] [[:alpha:]] [^\W\d] (a) (a|ab) \r$`.split(" "),
];
const TEXT = [..."aabbAB-+,. \t#\n\r&~[]:{}<>12éÉ٣_\x1b\x01\x08\xa0Z", "\r\n"];

let seed = 1;
const below = (limit) => (seed = (seed * 48271) % 2147483647) % limit;
const some = (list, most) => Array.from({ length: 1 + below(most) }, () => list[below(list.length)]).join("");

let compared = 0;
for (let turn = 0; turn < 4000; turn++) {
  const [source, flags] = [some(PIECES, 4), some(["m", "m", "mi", "ms", "mu", "miu"], 1)];
  let pattern;
  try {
    pattern = new RegExp(source, flags);
  } catch {
    continue;
  }
  for (let trial = 0; trial < 4; trial++) {
    const whole = some([...TEXT, ...source], 10);
    // The manual has `^` between CR and LF as an exception.
    const text = /(?<!\[)\^/.test(source) ? whole.replace(/\r+\n/g, "\n") : whole;
    const [native, stream] = [pattern.exec(text), canned(text)];
    let found;
    try {
      found = stream.expect([pattern, EOF]);
    } catch (error) {
      if (!error.message.includes("cannot use")) throw error;
      break;
    } finally {
      stream.close();
    }
    const theirs = JSON.stringify(native && [text.slice(0, native.index), ...native]);
    const ours = JSON.stringify(
      found.index ? null : [found.before, ...(native ?? [0]).map((_, group) => found[group])],
    );
    if (ours !== theirs) throw new Error(`${pattern} on ${JSON.stringify(text)}: ${ours}, not ${theirs}`);
    compared += Number(Boolean(native));
  }
}
console.log(compared > 1000 ? "agreed" : `only ${compared} matched`);
