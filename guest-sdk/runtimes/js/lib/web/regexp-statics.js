// `RegExp.$1` and its kin. They slow every match, so they are installed only for source that names them.

const { exec } = RegExp.prototype;
let last = /** @type {RegExpExecArray} */ (/(?:)/.exec(""));

/** @type {Record<string, () => string | undefined>} */
const GETTERS = {
  "$_ input": () => last.input,
  "$& lastMatch": () => last[0],
  "$+ lastParen": () => last.slice(1).at(-1),
  "$` leftContext": () => last.input.slice(0, last.index),
  "$' rightContext": () => last.input.slice(last.index + last[0].length),
  ...Object.fromEntries([1, 2, 3, 4, 5, 6, 7, 8, 9].map((group) => [`$${group}`, () => last[group]])),
};

for (const [names, get] of Object.entries(GETTERS))
  for (const name of names.split(" "))
    Object.defineProperty(RegExp, name, { get: () => get() ?? "", configurable: true });

RegExp.prototype.exec = function (text) {
  const found = exec.call(this, text);
  last = found ?? last;
  return found;
};
