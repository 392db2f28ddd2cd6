// The script's steps: each spawn, send, wait and sleep.

/** The runtime sets `listener` only while the run is being recorded. @type {{count: number, listener?: () => void}} */
export const steps = { count: 0 };

export function noteStep() {
  steps.count += 1;
  steps.listener?.();
}
