// Errors. One that ends the script sets the exit status by its kind.

export class ParleyError extends Error {
  /**
   * @param {string} message
   * @param {import("parley").ErrorKind} kind
   */
  constructor(message, kind = "failed", reason = "") {
    super(message);
    this.name = "ParleyError";
    this.kind = kind;
    this.reason = reason;
  }
}

/**
 * Calls the host or the engine, and throws its error as a ParleyError.
 * @template T
 * @param {() => T} action
 */
export function call(action) {
  try {
    return action();
  } catch (thrown) {
    throw lift(thrown);
  }
}

/** @param {unknown} thrown */
export function lift(thrown) {
  const error = /** @type {{payload?: import("parley:core/types@0.1.0").Error}} */ (thrown)?.payload;
  return error ? new ParleyError(error.message, error.kind, error.reason) : thrown;
}
