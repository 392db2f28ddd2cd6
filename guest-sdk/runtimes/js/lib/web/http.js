// Headers, Request and Response, as values. There is no `fetch`.

import { Blob, FormData } from "./blobs.js";
import { LIST, NAME, Pairs, VALUE } from "./pairs.js";
import { concatenated } from "./text.js";
import { URL, URLSearchParams } from "./url.js";

export class Headers extends Pairs {
  /** @param {unknown} name */
  [NAME](name) {
    if (!/^[\w!#$%&'*+.^`|~-]+$/.test(String(name))) throw new TypeError(`${name} is not a header's name`);
    return String(name).toLowerCase();
  }

  /** @param {unknown} value */
  [VALUE](value) {
    const trimmed = String(value).trim();
    if (/[\r\n]/.test(trimmed) || trimmed.includes("\0")) throw new TypeError(`${value} is not a header's value`);
    return trimmed;
  }

  /** @param {string} name */
  get(name) {
    return this.has(name) ? this.getAll(name).join(", ") : null;
  }

  getSetCookie() {
    return this.getAll("set-cookie");
  }

  entries() {
    const names = [...new Set(this[LIST].map(([name]) => name))].sort();
    const entries = [];
    for (const name of names) {
      const values = name === "set-cookie" ? this.getAll(name) : [this.get(name)];
      for (const value of values) entries.push([name, value]);
    }
    return entries.values();
  }
}

/** @param {unknown} name */
const quoted = (name) => `"${String(name).replace(/["\r\n]/g, encodeURIComponent)}"`;

/** @param {FormData} form */
function multipart(form) {
  const boundary = `----${crypto.randomUUID()}`;
  const parts = [...form].flatMap(([name, value]) => {
    let head = `Content-Disposition: form-data; name=${quoted(name)}`;
    if (value instanceof Blob && "name" in value)
      head += `; filename=${quoted(value.name)}\r\nContent-Type: ${value.type || "application/octet-stream"}`;
    return [`--${boundary}\r\n${head}\r\n\r\n`, value, "\r\n"];
  });
  return new Blob([...parts, `--${boundary}--\r\n`], { type: `multipart/form-data; boundary=${boundary}` });
}

/** @type {(bytes: Uint8Array, boundary: string) => Promise<FormData>} */
async function fromMultipart(bytes, boundary) {
  const form = new FormData();
  const parts = `\r\n${Array.from(bytes, (byte) => String.fromCharCode(byte)).join("")}`.split(`\r\n--${boundary}`);
  const blobOf = (/** @type {string} */ text, type = "") =>
    new Blob([Uint8Array.from(text, (byte) => byte.charCodeAt(0))], { type });
  for (const part of parts.slice(1, -1)) {
    const end = part.indexOf("\r\n\r\n");
    const head = await blobOf(part.slice(0, end)).text();
    const [name = "", file, type] = [/ name="(.*?)"/, /filename="(.*?)"/, /^content-type: *(.*)/im].map(
      (field) => field.exec(head)?.[1],
    );
    const value = blobOf(part.slice(end + 4), type);
    form.append(name, file === undefined ? await value.text() : value, file);
  }
  return form;
}

/** @param {unknown} body */
function blobFor(body) {
  if (body instanceof Blob) return body;
  if (body instanceof FormData) return multipart(body);
  if (body instanceof ArrayBuffer || ArrayBuffer.isView(body)) return new Blob([body]);
  return new Blob([body], {
    type: body instanceof URLSearchParams ? "application/x-www-form-urlencoded" : "text/plain",
  });
}

class Body {
  bodyUsed = false;

  /**
   * @param {unknown} body
   * @param {any} headers
   */
  constructor(body, headers) {
    this.headers = new Headers(headers);
    /** @type {any} */
    this.body = body ?? null;
    if (this.body === null || body instanceof ReadableStream) return;
    const blob = blobFor(body);
    const charset = body instanceof Blob || body instanceof FormData ? "" : ";charset=UTF-8";
    if (blob.type && !this.headers.has("content-type")) this.headers.set("content-type", blob.type + charset);
    this.body = blob.stream();
  }

  async bytes() {
    if (this.bodyUsed) throw new TypeError("the body has been read already");
    this.bodyUsed = this.body !== null;
    return concatenated(await Array.fromAsync(this.body ?? []));
  }

  async arrayBuffer() {
    return (await this.bytes()).buffer;
  }

  async blob() {
    return new Blob([await this.bytes()], { type: this.headers.get("content-type") ?? "" });
  }

  async text() {
    return (await this.blob()).text();
  }

  async json() {
    return JSON.parse(await this.text());
  }

  async formData() {
    const type = this.headers.get("content-type") ?? "";
    const boundary = /boundary="?([^";]+)/.exec(type)?.[1];
    if (boundary) return fromMultipart(await this.bytes(), boundary);
    if (!/^application\/x-www-form-urlencoded/i.test(type)) throw new TypeError(`a body of type "${type}" is no form`);
    return new FormData(new URLSearchParams(await this.text()));
  }

  clone() {
    const copy = Object.assign(Object.create(Object.getPrototypeOf(this)), this, {
      headers: new Headers(this.headers),
    });
    if (this.body) {
      const branches = this.body.tee();
      this.body = branches[0];
      copy.body = branches[1];
    }
    return copy;
  }
}

/** What a request has unless it is given another value. */
const REQUEST_SETTINGS = {
  cache: "default",
  credentials: "same-origin",
  integrity: "",
  keepalive: false,
  mode: "cors",
  redirect: "follow",
  referrer: "about:client",
  referrerPolicy: "",
};

export class Request extends Body {
  /**
   * @param {unknown} input
   * @param {{body?: unknown, headers?: unknown, method?: string, signal?: AbortSignal}} init
   */
  constructor(input, init = {}) {
    /** @type {Record<string, any>} */
    const settings = input instanceof Request ? { ...input, ...init } : init;
    const { body, headers, method = "GET", signal } = settings;
    super(body, headers);
    for (const [name, usual] of Object.entries(REQUEST_SETTINGS)) Reflect.set(this, name, settings[name] ?? usual);
    /** @type {string} */
    this.url = input instanceof Request ? Reflect.get(input, "url") : String(new URL(input));
    /** @type {string} */
    this.method = method.toUpperCase();
    /** @type {AbortSignal} */
    this.signal = signal ?? new AbortController().signal;
  }
}

export class Response extends Body {
  type = "default";
  url = "";
  redirected = false;

  /**
   * @param {unknown} [body]
   * @param {{headers?: any, status?: number, statusText?: string}} init
   */
  constructor(body, { headers, status = 200, statusText = "" } = {}) {
    if (!(status >= 200 && status < 600)) throw new RangeError(`${status} is no status`);
    super(body, headers);
    this.status = status;
    this.statusText = statusText;
    this.ok = status < 300;
  }

  /** @type {(value: unknown, init?: object) => Response} */
  static json = (value, init) => new Response(new Blob([JSON.stringify(value)], { type: "application/json" }), init);
  /** @type {(url: string, status?: number) => Response} */
  static redirect = (url, status = 302) => new Response(null, { status, headers: { location: String(new URL(url)) } });
}
