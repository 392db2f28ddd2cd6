/** What the component offers the runtime, beside the WIT. */
declare module "parley:native" {
  export interface Hooks {
    resolve(specifier: string, from: string): string;
    load(name: string): string;
    fillMeta(meta: object, name: string): void;
    /** May give a source to try instead. */
    onInvalid(error: unknown, name: string): string | undefined;
    onRejection(promise: object, reason: unknown, isHandled: boolean): void;
  }
  export function setHooks(hooks: Hooks): void;
  export function importNow(name: string): Record<string, any>;
  /** Compiles a module and loads what it imports, but runs nothing. */
  export function compile(name: string, source: string): void;
  export function runJobs(): void;

  /** `start-plain`, with the result put straight into a match. False if the step is not a plain match. */
  export function fillPlainMatch(blank: object, wait: object, timeout?: object): boolean;

  export function encode(wellFormed: string): Uint8Array<ArrayBuffer>;
  export function decode(utf8: Uint8Array): string;
  export function encodingName(label: string): string | undefined;
  export function newDecoder(label: string, keepsMark: boolean): object;
  export function decodeWith(decoder: object, bytes: Uint8Array, isLast: boolean, isFatal: boolean): string | undefined;
  export function parseUrl(text: string, base?: string): string[] | undefined;
  export function changeUrl(url: string, part: string, value: string): string[];
  export function random(): number;
  export function randomBytes(count: number): Uint8Array;
  export function digest(name: string, bytes: Uint8Array): Uint8Array<ArrayBuffer> | undefined;
  export function transform(format: string, compresses: boolean, bytes: Uint8Array): Uint8Array | undefined;

  /** The calls on files throw this. */
  export interface FileFault {
    code: string;
    words: string;
  }
  export interface Found {
    kind: "file" | "folder" | "link" | "other";
    size: number;
    mtimeMs: number;
    atimeMs: number;
  }
  export function readAt(path: string, from: number, most: number): Uint8Array;
  /** With no place, it appends. */
  export function writeAt(path: string, from: number | undefined, bytes: Uint8Array): void;
  export function create(path: string, empties: boolean, isNew: boolean): void;
  export function resize(path: string, size: number): void;
  export function stat(path: string, follows: boolean): Found;
  export function list(path: string): string[];
  export function makeFolder(path: string): void;
  export function removeFolder(path: string): void;
  export function remove(path: string): void;
  export function rename(from: string, to: string): void;
  export function readLink(path: string): string;
}

declare module "path-browserify";
