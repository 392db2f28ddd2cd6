// `node:process`, which is also the global. What needs a grant, or takes time to load, is a getter or a function.

import EventEmitter from "events";
import * as invocation from "parley:core/invocation@0.1.0";
import * as machine from "parley:core/machine@0.1.0";
import * as streams from "parley:core/streams@0.1.0";
import * as system from "parley:core/system@0.1.0";
import * as native from "parley:native";
import { atExit } from "../../../../js/src/exit.js";
import { args, env, exit as exitWith } from "../../../../js/src/index.js";
import { isOldRecording } from "../../../../js/src/values.js";
import { processState } from "../jobs.js";
import { nextTick } from "../ticks.js";
import { unsupportedFunction } from "../unsupported.js";
import { unlessWithheld } from "../withheld.js";

const BILLION = 1_000_000_000n;
const UNSUPPORTED = "abort memoryUsage resourceUsage setegid seteuid setgid setgroups setuid";

/** @type {number | string | undefined} */
let exitCode;

/** @type {() => typeof import("../lazy/process-calls.js")} */
const outside = () => /** @type {any} */ (native.importNow("parley:process-calls.js"));

/** @type {(previous?: [number, number]) => [number, number]} */
function hrtime([seconds, nanoseconds] = [0, 0]) {
  const elapsed = streams.now() - BigInt(seconds) * BILLION - BigInt(nanoseconds);
  return [Number(elapsed / BILLION), Number(elapsed % BILLION)];
}
hrtime.bigint = () => streams.now();

/** @type {(status?: number | string) => never} */
function exit(status) {
  if (status !== undefined) process.exitCode = status;
  return exitWith(Number(exitCode ?? 0));
}

/** @type {(warning: unknown, type?: string | {type?: string}) => void} */
function emitWarning(warning, type) {
  const name = (typeof type === "object" ? type.type : type) ?? "Warning";
  const error = warning instanceof Error ? warning : Object.assign(new Error(String(warning)), { name });
  nextTick(() => {
    console.error(String(error));
    process.emit("warning", error);
  });
}

export const process = Object.assign(new EventEmitter(), {
  argv: ["parley", invocation.scriptName(), ...args],
  emitWarning,
  env,
  execArgv: [],
  exit,
  hrtime,
  nextTick,
  versions: {},
  cwd: () => native.importNow("parley:working-folder.js").currentFolder(),
  uptime: () => Number(streams.now()) / 1e9,
  getuid: () => outside().identity().user,
  geteuid: () => outside().identity().effectiveUser,
  getgid: () => outside().identity().group,
  getegid: () => outside().identity().effectiveGroup,
  getgroups: () => [...outside().identity().groups],
});
for (const name of /** @type {const} */ (["chdir", "cpuUsage", "kill", "umask"])) {
  process[name] = (/** @type {unknown[]} */ ...values) => Reflect.apply(outside()[name], undefined, values);
}
for (const name of UNSUPPORTED.split(" ")) process[name] = unsupportedFunction(`process.${name}`);

/** Each is worked out once, when it is first read. @type {Record<string, () => unknown>} */
const LAZY = {
  arch: () => unlessWithheld(outside().architecture),
  pid: () => (isOldRecording() ? system.processId() : unlessWithheld(machine.getIdentity)?.process),
  platform: () => (isOldRecording() ? "linux" : machine.systemName().toLowerCase()),
  ppid: () => unlessWithheld(machine.getIdentity)?.parent,
  stdin: () => native.importNow("parley:input.js").stdin,
  stdout: () => native.importNow("parley:output.js").newOutput(1),
  stderr: () => native.importNow("parley:output.js").newOutput(2),
};
for (const [name, find] of Object.entries(LAZY)) {
  /** @param {unknown} value */
  const set = (value) => {
    Object.defineProperty(process, name, { value, writable: true });
  };
  const get = () => {
    set(find());
    return process[name];
  };
  Object.defineProperty(process, name, { get, set, enumerable: true, configurable: true });
}

Object.defineProperty(process, "exitCode", {
  get: () => exitCode,
  set(status) {
    const isNumber = typeof status === "number" || (typeof status === "string" && status !== "");
    const isValid = status === undefined || status === null || (isNumber && Number.isInteger(Number(status)));
    if (!isValid && !isOldRecording()) {
      const error = new TypeError(`The "code" argument must be a whole number. Received ${String(status)}`);
      throw Object.assign(error, { code: "ERR_INVALID_ARG_TYPE" });
    }
    exitCode = status ?? undefined;
  },
});

/** @param {unknown} event */
const isSignal = (event) => typeof event === "string" && /^SIG[A-Z0-9]+$/.test(event);

process.on("newListener", (/** @type {string} */ event) => {
  if (isSignal(event) && process.listenerCount(event) === 0) outside().handleSignal(event, true);
});
process.on("removeListener", (/** @type {string} */ event) => {
  if (isSignal(event) && process.listenerCount(event) === 0) outside().handleSignal(event, false);
});

processState.emitter = process;
atExit((status) => {
  exitCode = status;
  process.emit("exit", status);
  return Number(exitCode ?? 0);
});

export default process;
