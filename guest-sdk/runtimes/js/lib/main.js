// The component's entry: runs a script as a module, and turns its ending into a status. Or loads it as a plugin.

import * as invocation from "parley:core/invocation@0.1.0";
import * as testing from "parley:core/testing@0.1.0";
import * as native from "parley:native";
import { atExit, runExitHooks } from "../../../js/src/exit.js";
import { args, exit } from "../../../js/src/index.js";
import { isIdle, turn } from "../../../js/src/loop.js";
import { steps } from "../../../js/src/steps.js";
import { runTests } from "../../../js/src/tests.js";
import { noteCopiedVariables } from "../../../js/src/variables.js";
import { currentLine, describe, onInvalid } from "./failures.js";
import { installGlobals } from "./globals.js";
import { onRejection, processState, runWithJobs } from "./jobs.js";
import { MAIN, fillMeta, load as loadModule, resolve, sources } from "./modules.js";
import { callPlugin, loadPlugin, unloadPlugin } from "./plugin.js";
import { nextTick } from "./ticks.js";

/** Whether the script's module and its tests have run to their end, or have thrown. */
let isDone = false;

const exitCode = () => Number(processState.emitter?.exitCode ?? 0);

async function runSelected() {
  const selected = testing.selected();
  // Listing runs the script's own code, which is wasted on one that can have no tests.
  if (selected.tag === "listing" && !/\btest\b/.test(loadModule(MAIN))) return;
  await import(MAIN);
  await runTests();
  if (selected.tag === "listing") exit();
}

async function start() {
  try {
    await runSelected();
  } catch (thrown) {
    // To Node this is an uncaught exception, not a rejection.
    nextTick(() => {
      throw thrown;
    });
  }
  isDone = true;
}

/** For `parley view`. */
function noteLine() {
  const line = currentLine();
  if (line) invocation.noteLine(line);
}

function execute() {
  runWithJobs(start);
  do {
    while (!isIdle()) turn(runWithJobs);
    runWithJobs(() => processState.emitter?.emit("beforeExit", exitCode()));
  } while (!isIdle());
  if (!isDone) throw new Error("the script awaits a promise that nothing can settle");
  const status = runExitHooks(exitCode());
  if (status !== 0) exit(status);
}

function setUp() {
  native.setHooks({ resolve, load: loadModule, fillMeta, onInvalid, onRejection });
  installGlobals();
  args.push(...invocation.arguments());
  if (invocation.isRecording()) steps.listener = noteLine;
  // The host then knows that it need not guess which variables are read.
  invocation.noteVariable("");
  atExit((status) => {
    noteCopiedVariables([...sources.values()]);
    return status;
  });
}

/** @returns {import("./plugin.js").Outcome} */
export function run() {
  setUp();
  try {
    if (invocation.checkOnly()) native.compile(MAIN, loadModule(MAIN));
    else execute();
    return { value: 0 };
  } catch (thrown) {
    const failure = describe(thrown);
    try {
      runExitHooks(1);
    } catch (later) {
      console.error(later);
    }
    return { failure };
  }
}

export function load() {
  setUp();
  return loadPlugin();
}

export { callPlugin as call, unloadPlugin as unload };
