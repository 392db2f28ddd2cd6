// The members of `process` that ask or change something outside the script.

import * as files from "parley:core/files@0.1.0";
import * as machine from "parley:core/machine@0.1.0";
import * as processes from "parley:core/processes@0.1.0";
import * as user from "parley:core/user@0.1.0";
import * as native from "parley:native";
import { call } from "../../../../js/src/errors.js";
import { addWaiter, setAwaited } from "../../../../js/src/loop.js";
import { inherited } from "../../../../js/src/open.js";
import { decode, text } from "../../../../js/src/values.js";
import { following, integer, modeOf, pathOf } from "../fs/arguments.js";
import { trying } from "../fs/errors.js";
import { nextTick } from "../ticks.js";
import { currentFolder } from "./working-folder.js";

/** Node's names for those of `uname` that differ. @type {Record<string, string>} */
const ARCHITECTURES = { x86_64: "x64", aarch64: "arm64", i686: "ia32", armv7l: "arm", ppc64le: "ppc64" };
/** @type {Record<string, number>} */
const SIGNAL_NUMBERS = { HUP: 1, INT: 2, QUIT: 3, USR1: 10, USR2: 12, ALRM: 14, TERM: 15, WINCH: 28 };

/** @type {import("parley:core/streams@0.1.0").Stream | undefined} */
let signals;

export const identity = () => call(machine.getIdentity);

export function architecture() {
  const { architecture: name } = call(machine.describe);
  return ARCHITECTURES[name] ?? name;
}

/** @param {string} folder */
export function chdir(folder) {
  const path = pathOf(text(folder));
  trying({ syscall: "chdir", path }, () => files.changeFolder(undefined, following(path)));
  inherited.folder = currentFolder();
}

/** @param {unknown} [mask] */
export function umask(mask) {
  const old = files.getUmask();
  if (mask !== undefined) {
    inherited.umask = modeOf(mask) & 0o777;
    files.setUmask(inherited.umask);
  }
  return old;
}

/** @type {(pid: number, signal?: string | number) => true} */
export function kill(pid, signal = "SIGTERM") {
  const id = integer(typeof pid === "string" ? Number(pid) : pid, "pid", -(2 ** 31), 2 ** 31 - 1);
  trying({ syscall: "kill" }, () => processes.signalProcess(id, String(signal).replace(/^SIG/, "")));
  return true;
}

/** @type {(previous?: {user: number, system: number}) => {user: number, system: number}} */
export function cpuUsage(previous = { user: 0, system: 0 }) {
  const times = call(machine.getCpuTimes);
  return { user: Number(times.user / 1000n) - previous.user, system: Number(times.system / 1000n) - previous.system };
}

function awaitSignals() {
  const watch = { interests: { output: true }, input: false, max: 4096 };
  const waiter = addWaiter(signals, watch, undefined, ({ what }) => {
    if (what.tag !== "output") return;
    const { process } = native.importNow("parley:process.js");
    for (const name of decode(what.val).match(/\w+/g) ?? []) {
      nextTick(() => process.emit(name, name, SIGNAL_NUMBERS[name.slice("SIG".length)]));
    }
    awaitSignals();
  });
  // As in Node, a listener for a signal does not keep the script running.
  setAwaited(waiter, false);
}

/** @type {(name: string, isHandled: boolean) => void} */
export function handleSignal(name, isHandled) {
  if (!signals) {
    signals = call(user.signals);
    awaitSignals();
  }
  const stream = signals;
  call(() => user.handleSignal(stream, name.slice("SIG".length), isHandled));
}
