// `process.nextTick`. The module also stands in for `process` in the readable-stream package.

/** @type {(() => unknown)[]} */
export const ticks = [];

/** `pipe` ends any destination but these two. Each is set once the script has used it. @type {object | undefined} */
export let stdout;
/** @type {object | undefined} */
export let stderr;

/** @type {(number: number, stream: object) => void} */
export function setOutputStream(number, stream) {
  if (number === 1) stdout = stream;
  else stderr = stream;
}

/** @param {unknown} callback */
export function checkCallback(callback) {
  if (typeof callback === "function") return;
  const error = new TypeError(`The "callback" argument must be of type function. Received ${typeof callback}`);
  throw Object.assign(error, { code: "ERR_INVALID_ARG_TYPE" });
}

/** @type {(action: Function, ...values: unknown[]) => void} */
export function nextTick(action, ...values) {
  checkCallback(action);
  ticks.push(() => action(...values));
}
