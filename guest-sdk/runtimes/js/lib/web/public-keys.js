// RSA and ECDSA for `crypto.subtle`. Nothing here takes constant time.

import { pow } from "@noble/curves/abstract/modular.js";
import { DER } from "@noble/curves/abstract/weierstrass.js";
import { p256, p384, p521 } from "@noble/curves/nist.js";
import { bytesToNumberBE, concatBytes, numberToBytesBE } from "@noble/curves/utils.js";
import { unsupported } from "./crypto.js";

/** RSA has `n` and `e`, and ECDSA a `point`. A private key has `d`. @typedef {Record<string, Uint8Array>} Material */

/** @type {Record<string, typeof p256>} */
const CURVES = { "P-256": p256, "P-384": p384, "P-521": p521 };
/** The DER that goes ahead of each digest, from RFC 8017. @type {Record<string, string>} */
const DIGEST_INFO = {
  "SHA-1": "3021300906052b0e03021a05000414",
  "SHA-256": "3031300d060960864801650304020105000420",
  "SHA-384": "3041300d060960864801650304020205000430",
  "SHA-512": "3051300d060960864801650304020305000440",
};

/** @type {(key: Record<string, string>) => Material} */
export function fromJwk(key) {
  const [n, e, d, x, y] = [..."nedxy"].map((name) => Uint8Array.fromBase64(key[name] ?? "", { alphabet: "base64url" }));
  return { n, e, point: concatBytes(Uint8Array.of(4), x, y), ...(key.d ? { d } : {}) };
}

/** The contents of each member of a DER sequence. @param {Uint8Array} sequence */
function members(sequence) {
  const found = [];
  for (let rest = DER._tlv.decode(0x30, sequence).v; rest.length > 0;) {
    const { v, l } = DER._tlv.decode(rest[0], rest);
    found.push(v);
    rest = l;
  }
  return found;
}

/** @type {(format: string, bytes: Uint8Array, isCurve: boolean) => Material} */
export function fromDer(format, bytes, isCurve) {
  if (format === "raw") return { point: bytes.slice() };
  if (format === "spki") {
    const key = members(bytes)[1].slice(1);
    return isCurve ? { point: key } : { n: members(key)[0], e: members(key)[1] };
  }
  const [, first, e, d] = members(members(bytes)[2]);
  return isCurve ? { d: first } : { n: first, e, d };
}

/** @type {(key: Material, exponent: Uint8Array, input: Uint8Array) => Uint8Array} */
const raised = (key, exponent, input) =>
  numberToBytesBE(pow(bytesToNumberBE(input), bytesToNumberBE(exponent), bytesToNumberBE(key.n)), input.length);

/** @type {(key: Material, hash: string, digest: Uint8Array) => Uint8Array} */
function padded(key, hash, digest) {
  const tail = `00${DIGEST_INFO[hash] ?? unsupported(hash)}${digest.toHex()}`;
  return Uint8Array.fromHex(`0001${tail.padStart(2 * (key.n.length - Number(key.n[0] === 0)) - 4, "f")}`);
}

/** @type {(key: Material, curve: string | undefined, hash: string, digest: Uint8Array) => Uint8Array} */
export const sign = (key, curve, hash, digest) =>
  curve
    ? (CURVES[curve] ?? unsupported(curve)).sign(digest, key.d, { prehash: false })
    : raised(key, key.d, padded(key, hash, digest));

/** @type {(key: Material, curve: string | undefined, hash: string, digest: Uint8Array, signature: Uint8Array) => boolean} */
export function verify(key, curve, hash, digest, signature) {
  if (curve)
    return (CURVES[curve] ?? unsupported(curve)).verify(signature, digest, key.point, { prehash: false, lowS: false });
  const wanted = padded(key, hash, digest);
  return signature.length === wanted.length && raised(key, key.e, signature).toHex() === wanted.toHex();
}
