// Where conversations come from.

import * as application from "parley:core/application@0.1.0";
import * as processes from "parley:core/processes@0.1.0";
import * as streams from "parley:core/streams@0.1.0";
import * as user from "parley:core/user@0.1.0";
import { Conversation } from "./conversation.js";
import { call } from "./errors.js";
import { noteStep } from "./steps.js";
import { data, dispose, lowerSize, text } from "./values.js";
import { variablesToSet } from "./variables.js";

/** @import * as parley from "parley" */

const USUAL_SIZE = { columns: 80, rows: 24 };

/** Each is set once `process.chdir` or `process.umask` has changed it. @type {{folder?: string, umask?: number}} */
export const inherited = {};

/** The streams that were handed over and have been opened. The one with no name is under undefined. @type {Map<string | undefined, Conversation>} */
const opened = new Map();

/** @type {(name: string | undefined, options?: parley.GivenOptions) => Conversation} */
function openGiven(name, { size = USUAL_SIZE, ...options } = {}) {
  let conversation = opened.get(name);
  if (!conversation) {
    noteStep();
    const open = () =>
      name === undefined ? streams.givenWithSize(lowerSize(size)) : application.givenByName(name, lowerSize(size));
    conversation = new Conversation(call(open));
    opened.set(name, conversation);
  }
  return conversation.configure(options);
}

/** @type {(first?: string | parley.GivenOptions, second?: parley.GivenOptions) => Conversation} */
export function given(first, second) {
  if (typeof first === "string") return openGiven(text(first), second);
  if (second !== undefined) throw new TypeError(`a stream's name is a string, not ${typeof first}`);
  return openGiven(undefined, first);
}

/** @param {string | undefined} cwd */
function folderFor(cwd) {
  if (cwd === undefined) return inherited.folder;
  const isRelative = text(cwd) !== "" && !cwd.startsWith("/");
  return isRelative && inherited.folder ? `${inherited.folder}/${text(cwd)}` : text(cwd);
}

/** @type {typeof parley.spawn} */
export const spawn = (argv, { size = USUAL_SIZE, pipes, separateStderr, cwd, env = {}, ...options } = {}) => {
  if (!Array.isArray(argv)) throw new TypeError('a command is an array, as in ["ssh", "host"]');
  noteStep();
  const command = new processes.Command(argv.map(text));
  const [reading, writing] = separateStderr ? call(processes.pipe) : [];
  try {
    command.setSize(lowerSize(size));
    if (pipes) command.usePipes();
    const folder = folderFor(cwd);
    if (folder !== undefined) command.setFolder(folder);
    if (inherited.umask !== undefined) command.setUmask(inherited.umask);
    for (const [name, value] of variablesToSet(env)) command.setEnv(text(name), text(value));
    if (writing) command.redirect(2, writing);
    const program = new Conversation(call(() => command.spawn())).configure(options);
    program.stderr = reading && new Conversation(reading).configure(options);
    return program;
  } finally {
    dispose(writing);
    dispose(command);
  }
};

/** @type {typeof parley.connect} */
export const connect = (address, options = {}) =>
  new Conversation(call(() => streams.connect(text(address)))).configure(options);

/** @type {typeof parley.standardInput} */
export const standardInput = (options = {}) => new Conversation(call(user.input)).configure(options);

/** @type {typeof parley.userTerminal} */
export const userTerminal = (options = {}) => new Conversation(call(user.terminal)).configure(options);

/** @type {typeof parley.signals} */
export const signals = (...names) => {
  const stream = call(user.signals);
  for (const name of names) call(() => user.handleSignal(stream, text(name), true));
  return new Conversation(stream);
};

/** @type {typeof parley.canned} */
export const canned = (content, options = {}) => {
  const bytes = data(content);
  let taken = 0;
  const read = (/** @type {number} */ most) => {
    const piece = bytes.slice(taken, taken + most);
    taken += piece.length;
    return piece;
  };
  return new Conversation({ read, isCanned: true }).configure(options);
};

/** @type {typeof parley.fromFunctions} */
export const fromFunctions = (read, write, options = {}) =>
  new Conversation({ read, write, isCanned: false }).configure(options);
