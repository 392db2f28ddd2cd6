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

  export function promiseState(promise: object): ["pending" | "fulfilled" | "rejected", unknown];

  /** The members of a key, as big-endian bytes, under the names that a JWK has. `point` is a curve's public key. */
  export interface KeyParts {
    /** The object identifier of the curve, or of RSA. */
    kind: string;
    n?: Uint8Array;
    e?: Uint8Array;
    d?: Uint8Array;
    point?: Uint8Array;
  }
  /** Each gives undefined for DER that is no such key. */
  export function parsePkcs8(der: Uint8Array): KeyParts | undefined;
  export function parseSpki(der: Uint8Array): KeyParts | undefined;

  /** These three are for finding and reading modules. A script's own files go through the WIT. */
  export function isFile(path: string): boolean;
  export function readFile(path: string): Uint8Array;
  export function readLink(path: string): string | undefined;
}

declare module "events";
declare module "path-browserify";
declare module "readable-stream";
declare module "string_decoder";
