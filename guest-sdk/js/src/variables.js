// `env`. The host is told of each variable that the script asks for, so that `--write-policy` grants those alone.

import * as invocation from "parley:core/invocation@0.1.0";
import { decode, isOldRecording } from "./values.js";

/** What `await`, `JSON.stringify` and the console ask of any object. */
const PROBES = ["then", "toJSON", "href"];

/** Empty until the script first uses `env`. @type {Record<string, string>} */
const values = {};
/** The variables as the run began. @type {Map<string, string> | undefined} */
let original;
/** @type {Set<string>} */
const asked = new Set();
/** The names that were read in the course of copying all of `env`. @type {Set<string>} */
const copied = new Set();

/**
 * A copy, such as `{ ...env }`, lists the names, and then describes and reads each in turn. This is set for as long
 * as the calls have kept to that order.
 * @type {{described?: string} | undefined}
 */
let copying;

function load() {
  if (original) return original;
  original = new Map();
  for (const [name, value] of invocation.variableBytes()) original.set(decode(name), decode(value));
  Object.assign(values, Object.fromEntries(original));
  return original;
}

/** @param {string | symbol} name */
function ask(name) {
  const isSet = typeof name === "string" && load().has(name);
  copying = undefined;
  if (typeof name !== "string" || asked.has(name)) return;
  // One that the script has set itself, or a method such as `toString`.
  if (!isSet && (name in values || PROBES.includes(name))) return;
  asked.add(name);
  invocation.noteVariable(name.toWellFormed());
}

/** @type {Record<string, string | undefined>} */
export const env = new Proxy(values, {
  get(_, name) {
    if (copying && copying.described === name) {
      copied.add(name);
      copying.described = undefined;
    } else {
      ask(name);
    }
    return Reflect.get(values, name);
  },
  has(_, name) {
    ask(name);
    return name in values;
  },
  ownKeys() {
    load();
    copying = {};
    return Reflect.ownKeys(values);
  },
  getOwnPropertyDescriptor(_, name) {
    if (!copying || typeof name !== "string" || !Object.hasOwn(values, name)) {
      ask(name);
    } else if (copying.described === undefined) {
      copying.described = name;
    } else {
      // Two in a row are a listing of the names alone. No name is empty, so no read goes on with this copy.
      copying.described = "";
    }
    return Reflect.getOwnPropertyDescriptor(values, name);
  },
  set(_, name, value) {
    load();
    return Reflect.set(values, name, `${value}`);
  },
  deleteProperty(_, name) {
    load();
    return Reflect.deleteProperty(values, name);
  },
});

/**
 * The entries of a program's `env` that have to be set. A program inherits the rest of a copy of `env` anyway.
 * @param {Record<string, string>} given
 */
export function variablesToSet(given) {
  const toSet = [];
  for (const entry of Object.entries(given)) {
    const [name, value] = entry;
    // The host chooses a program's TERM unless the script does.
    const isInherited = copied.has(name) && !asked.has(name) && name !== "TERM" && load().get(name) === value;
    if (!isInherited || isOldRecording()) toSet.push(entry);
  }
  return toSet;
}

/**
 * What is read from a copy cannot be seen. So the host is told of each copied variable that the script's source
 * names, in full or by a prefix such as `APP_`.
 * @param {string[]} sources
 */
export function noteCopiedVariables(sources) {
  if (copied.size === 0) return;
  const words = new Set(sources.flatMap((source) => source.match(/\w+/g) ?? []));
  const prefixes = [...words].filter((word) => word.length > 1 && word.endsWith("_"));
  for (const name of copied) {
    if (words.has(name) || prefixes.some((prefix) => name.startsWith(prefix))) ask(name);
  }
}
