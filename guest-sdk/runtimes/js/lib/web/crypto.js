// `crypto`: random values, digests, and signatures by HMAC, RSASSA-PKCS1-v1_5 and ECDSA.

import * as native from "parley:native";
import { bytesOf, concatenated } from "./text.js";

const MATERIAL = Symbol("material");
const MAX_RANDOM = 65536;
/** What each type of key can be for. @type {Record<string, string[]>} */
const USAGES = { secret: ["sign", "verify"], private: ["sign"], public: ["verify"] };
const UNSUPPORTED_METHODS = "decrypt deriveBits deriveKey encrypt exportKey generateKey unwrapKey wrapKey";

/** @typedef {string | {name: string, hash?: Named, namedCurve?: string}} Named */

/** @type {(what: string) => never} */
export const unsupported = (what) => {
  throw new DOMException(`${what} is not supported`, "NotSupportedError");
};

/** @type {(named: Named | undefined) => string} */
const nameOf = (named) => String(typeof named === "object" ? named.name : named).toUpperCase();

/** @type {(hash: string, bytes: Uint8Array) => Uint8Array<ArrayBuffer>} */
export const digest = (hash, bytes) => native.digest(hash, bytes) ?? unsupported(hash);

/** @type {(hash: string, key: Uint8Array, message: Uint8Array) => Uint8Array<ArrayBuffer>} */
function hmac(hash, key, message) {
  const block = new Uint8Array(["SHA-384", "SHA-512"].includes(hash) ? 128 : 64);
  block.set(key.length > block.length ? digest(hash, key) : key);
  /** @type {(pad: number, rest: Uint8Array) => Uint8Array<ArrayBuffer>} */
  const padded = (pad, rest) => digest(hash, concatenated([block.map((byte) => byte ^ pad), rest]));
  return padded(0x5c, padded(0x36, message));
}

export class CryptoKey {
  /** @type {any} */
  [MATERIAL];

  /**
   * @param {any} material
   * @param {{name: string, hash?: {name: string}, namedCurve?: string}} algorithm
   * @param {boolean} extractable
   * @param {string[]} usages
   */
  constructor(material, algorithm, extractable, usages) {
    this[MATERIAL] = material;
    if (material instanceof Uint8Array) this.type = "secret";
    else this.type = material.d ? "private" : "public";
    this.algorithm = algorithm;
    this.extractable = extractable;
    this.usages = usages;
  }
}

/** @type {(algorithm: Named, key: CryptoKey, usage: string) => string} */
function hashFor(algorithm, key, usage) {
  if (nameOf(algorithm) !== nameOf(key.algorithm) || !key.usages.includes(usage))
    throw new DOMException(`this key cannot ${usage} with ${nameOf(algorithm)}`, "InvalidAccessError");
  return nameOf(key.algorithm.hash ?? (typeof algorithm === "object" ? algorithm.hash : undefined));
}

/** @type {() => typeof import("./public-keys.js")} */
const publicKeys = () => /** @type {any} */ (native.importNow("parley:public-keys.js"));

/** @type {(format: string, key: any) => Uint8Array} */
function secretFrom(format, key) {
  if (format !== "raw" && format !== "jwk") unsupported(`an HMAC key as ${format}`);
  if (format === "raw") return bytesOf(key).slice();
  return Uint8Array.fromBase64(key.k, { alphabet: "base64url" });
}

export class SubtleCrypto {
  static {
    for (const name of UNSUPPORTED_METHODS.split(" "))
      Reflect.set(this.prototype, name, async () => unsupported(`In Parley, crypto.subtle.${name}`));
  }

  /** @type {(algorithm: Named, data: unknown) => Promise<ArrayBuffer>} */
  async digest(algorithm, data) {
    return digest(nameOf(algorithm), bytesOf(data)).buffer;
  }

  /** @type {(format: string, key: any, algorithm: Exclude<Named, string>, extractable: boolean, usages: string[]) => Promise<CryptoKey>} */
  async importKey(format, key, { name, hash, namedCurve }, extractable, usages) {
    if (!["HMAC", "ECDSA", "RSASSA-PKCS1-V1_5"].includes(nameOf(name))) unsupported(name);
    const isCurve = nameOf(name) === "ECDSA";
    // This refuses a hash that is unknown.
    if (!isCurve) digest(nameOf(hash), new Uint8Array());
    const algorithm = isCurve ? { name, namedCurve } : { name, hash: { name: nameOf(hash) } };
    const curve = isCurve ? String(namedCurve) : undefined;
    const material = nameOf(name) === "HMAC" ? secretFrom(format, key) : publicKeys().keyFrom(format, key, curve);
    const imported = new CryptoKey(material, algorithm, extractable, usages);
    const wrongUsage = usages.find((usage) => !USAGES[imported.type].includes(usage));
    if (wrongUsage) throw new DOMException(`a ${imported.type} key cannot ${wrongUsage}`, "SyntaxError");
    return imported;
  }

  /** @type {(algorithm: Named, key: CryptoKey, data: unknown) => Promise<ArrayBuffer>} */
  async sign(algorithm, key, data) {
    const hash = hashFor(algorithm, key, "sign");
    if (key.type === "secret") return hmac(hash, key[MATERIAL], bytesOf(data)).buffer;
    const signature = publicKeys().sign(key[MATERIAL], key.algorithm.namedCurve, hash, bytesOf(data));
    return signature.slice().buffer;
  }

  /** @type {(algorithm: Named, key: CryptoKey, signature: unknown, data: unknown) => Promise<boolean>} */
  async verify(algorithm, key, signature, data) {
    const hash = hashFor(algorithm, key, "verify");
    if (key.type === "secret") return hmac(hash, key[MATERIAL], bytesOf(data)).toHex() === bytesOf(signature).toHex();
    return publicKeys().verify(key[MATERIAL], key.algorithm.namedCurve, hash, bytesOf(data), bytesOf(signature));
  }
}

export class Crypto {
  subtle = new SubtleCrypto();

  /** @param {ArrayBufferView} array */
  getRandomValues(array) {
    if (!/^(Big)?(Int|Uint)\d/.test(Reflect.get(array, Symbol.toStringTag)))
      throw new DOMException("random values go in an array of whole numbers", "TypeMismatchError");
    if (array.byteLength > MAX_RANDOM)
      throw new DOMException(`at most ${MAX_RANDOM} bytes at once`, "QuotaExceededError");
    bytesOf(array).set(native.randomBytes(array.byteLength));
    return array;
  }

  randomUUID() {
    const bytes = native.randomBytes(16);
    // The first three fields are drawn as little-endian numbers, which recordings depend on.
    for (const field of [bytes.subarray(0, 4), bytes.subarray(4, 6), bytes.subarray(6, 8)]) field.reverse();
    bytes[6] = (bytes[6] & 0x0f) | 0x40;
    bytes[8] = (bytes[8] & 0x3f) | 0x80;
    return bytes.toHex().replace(/(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-");
  }
}

export const crypto = new Crypto();
