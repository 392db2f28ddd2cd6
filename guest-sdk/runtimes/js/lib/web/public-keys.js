// RSA and ECDSA for `crypto.subtle`, from micro-rsa-dsa-dh and @noble/curves. Neither takes constant time here.

import { p256, p384, p521 } from "@noble/curves/nist.js";
import { bytesToNumberBE } from "@noble/curves/utils.js";
import { PKCS1_SHA1, PKCS1_SHA256, PKCS1_SHA384, PKCS1_SHA512 } from "micro-rsa-dsa-dh/rsa.js";
import * as native from "parley:native";
import { digest, unsupported } from "./crypto.js";
import { bytesOf, concatenated } from "./text.js";

/** RSA has `n` and `e`, and ECDSA a `point`. A private key has `d`. @typedef {Record<string, any>} Material */

const RSA_IDENTIFIER = "1.2.840.113549.1.1.1";
/** @type {Record<string, {identifier: string, ecdsa: typeof p256}>} */
const CURVES = {
  "P-256": { identifier: "1.2.840.10045.3.1.7", ecdsa: p256 },
  "P-384": { identifier: "1.3.132.0.34", ecdsa: p384 },
  "P-521": { identifier: "1.3.132.0.35", ecdsa: p521 },
};
/** @type {Record<string, typeof PKCS1_SHA1>} */
const RSA = { "SHA-1": PKCS1_SHA1, "SHA-256": PKCS1_SHA256, "SHA-384": PKCS1_SHA384, "SHA-512": PKCS1_SHA512 };

/** @type {(key: Record<string, string>) => native.KeyParts | undefined} */
function partsOfJwk(key) {
  const member = (/** @type {string} */ name) => Uint8Array.fromBase64(key[name], { alphabet: "base64url" });
  const d = key.d ? member("d") : undefined;
  if (key.kty === "RSA") return { kind: RSA_IDENTIFIER, n: member("n"), e: member("e"), d };
  if (key.kty !== "EC") return undefined;
  return { kind: CURVES[key.crv]?.identifier, point: concatenated([Uint8Array.of(4), member("x"), member("y")]), d };
}

/** @type {(format: string, key: any, curve: string | undefined) => native.KeyParts | undefined} */
function partsOf(format, key, curve) {
  if (format === "jwk") return partsOfJwk(key);
  if (format === "spki") return native.parseSpki(bytesOf(key));
  if (format === "pkcs8") return native.parsePkcs8(bytesOf(key));
  if (format === "raw" && curve) return { kind: CURVES[curve].identifier, point: bytesOf(key).slice() };
  return unsupported(`such a key as ${format}`);
}

/** With no curve, it is an RSA key. @type {(format: string, key: unknown, curve: string | undefined) => Material} */
export function keyFrom(format, key, curve) {
  if (curve && !Object.hasOwn(CURVES, curve)) unsupported(curve);
  const parts = partsOf(format, key, curve);
  const wanted = curve ? CURVES[curve].identifier : RSA_IDENTIFIER;
  if (parts?.kind !== wanted) throw new DOMException(`this is no ${curve ?? "RSA"} key as ${format}`, "DataError");
  if (curve) return parts;
  const { n, e, d } = parts;
  return { n: n && bytesToNumberBE(n), e: e && bytesToNumberBE(e), d: d && bytesToNumberBE(d) };
}

/** @type {(key: Material, curve: string | undefined, hash: string, message: Uint8Array) => Uint8Array} */
export function sign(key, curve, hash, message) {
  if (!curve) return RSA[hash].sign({ n: key.n, d: key.d }, message);
  return CURVES[curve].ecdsa.sign(digest(hash, message), key.d, { prehash: false });
}

/** @type {(key: Material, curve: string | undefined, hash: string, message: Uint8Array, signature: Uint8Array) => boolean} */
export function verify(key, curve, hash, message, signature) {
  if (!curve) return RSA[hash].verify({ n: key.n, e: key.e }, message, signature);
  const { ecdsa } = CURVES[curve];
  if (signature.length !== ecdsa.lengths.signature) return false;
  return ecdsa.verify(signature, digest(hash, message), key.point, { prehash: false, lowS: false });
}
