// Prints the same under Node.

const show = (...values) => console.log(JSON.stringify(values));
const hex = (bytes) => Buffer.from(bytes).toString("hex");
const encode = (text) => new TextEncoder().encode(text);

const url = new URL("../é b?x=1&y=a+b%zz#top", "https://kim@bücher.example:8443/a/c");
url.searchParams.append("z", "é~ &");
url.searchParams.delete("x");
url.port = "443";
show(url, url.origin, [...url.searchParams], String(new URLSearchParams({ b: 1, a: "!" })), URL.canParse("no"));

const decoder = new TextDecoder();
show(decoder.decode(Uint8Array.of(0xc3), { stream: true }) + decoder.decode(Uint8Array.of(0xa9, 0xff)));
show(
  new TextDecoder("shift_jis").decode(Uint8Array.of(0x93, 0xfa)),
  new TextEncoder().encodeInto("aé", new Uint8Array(2)),
  atob(btoa("ÿ")),
);

const original = {
  when: new Date(5),
  map: new Map([[1, { deep: /x/g }]]),
  bytes: Uint16Array.of(7),
  error: new RangeError("far"),
};
original.self = original;
const copy = structuredClone(original);
show(
  copy.self === copy,
  copy.map.get(1) === original.map.get(1),
  String(copy.map.get(1).deep),
  copy.when,
  copy.bytes[0],
  String(copy.error),
);

const [controller, target, seen] = [new AbortController(), new EventTarget(), []];
target.addEventListener("ping", (event) => seen.push(event.detail), { signal: controller.signal });
target.dispatchEvent(new CustomEvent("ping", { detail: 1 }));
controller.abort();
target.dispatchEvent(new CustomEvent("ping", { detail: 2 }));
show(seen, AbortSignal.any([controller.signal]).reason.name);

const packed = new Blob(["text ", new Blob(["é"])]).stream().pipeThrough(new CompressionStream("gzip"));
show(await new Response(packed.pipeThrough(new DecompressionStream("gzip"))).text());
const form = new FormData();
form.append("a", "é");
form.append("file", new File(["body"], "f.txt"));
const parsed = await new Response(form).formData();
show(parsed.get("a"), parsed.get("file").name, await parsed.get("file").text(), await Response.json([1]).json());
show([
  ...new Request("http://host/", {
    headers: [
      ["B", "1"],
      ["a", "2"],
      ["b", "3"],
    ],
  }).headers,
]);

const { subtle } = crypto;
const secret = await subtle.importKey("raw", encode("key"), { name: "HMAC", hash: "SHA-256" }, false, ["sign"]);
show(hex(await subtle.digest("SHA-1", encode("abc"))), hex(await subtle.sign("HMAC", secret, encode("abc"))));
// Made for this test.
const keys = [
  [
    { name: "RSASSA-PKCS1-v1_5", hash: "SHA-256" },
    {
      private:
        "MIIBVgIBADANBgkqhkiG9w0BAQEFAASCAUAwggE8AgEAAkEA596JBu9zs71qWpN+JloquBN5buYhpDm/clWLSRKKuh7Xk7tSDvGsEdJAbrEzcvT7nJ6prHy0J+mBNN9fLyGuCQIDAQABAkEAnGzX+rLOVsMBnguE/nC0Ay04LiXZKka/Lm4honF836QoGZrCN0/U1TDcMxkaKh31XsbWHm2Ml4dEiFOlr9OPUQIhAPuyiEX2lS13NUNueoqB9TsS9hhsSg4yqBHr+FKjmK5dAiEA69U7YtfCo0XaXJRBHwfA7Ra0k6bzqbKxXSETqvd3y50CIAS/NTq8j8uvt91xs/XwxYM7tFB5mlvyMKFF5gUI+NQxAiEA2ZPxJlBJkrlvrNpa+nX82MCJ+W+efoIOgQ1zR9jo/UECIQCNgOCszwj4O/iNYo4IUXi8zabOquix0JQ9iZ82lLpk9A==",
      public:
        "MFwwDQYJKoZIhvcNAQEBBQADSwAwSAJBAOfeiQbvc7O9alqTfiZaKrgTeW7mIaQ5v3JVi0kSiroe15O7Ug7xrBHSQG6xM3L0+5yeqax8tCfpgTTfXy8hrgkCAwEAAQ==",
    },
  ],
  [
    { name: "ECDSA", namedCurve: "P-256", hash: "SHA-256" },
    {
      private:
        "MIGHAgEAMBMGByqGSM49AgEGCCqGSM49AwEHBG0wawIBAQQgRxn6CkDR6/GgnEKiUNOBMeteJuN07LtK+sXA0JqDTOmhRANCAAQi6aoyo+xZFViL0b14zZS8ueTpH6hS2LSRmw0fO4COOVePWl+anpppnpx/kVDlavxpkprTl+EhtpbXvlPnEBPl",
      public:
        "MFkwEwYHKoZIzj0CAQYIKoZIzj0DAQcDQgAEIumqMqPsWRVYi9G9eM2UvLnk6R+oUti0kZsNHzuAjjlXj1pfmp6aaZ6cf5FQ5Wr8aZKa05fhIbaW175T5xAT5Q==",
    },
  ],
];
for (const [algorithm, der] of keys) {
  const [own, others] = await Promise.all([
    subtle.importKey("pkcs8", Buffer.from(der.private, "base64"), algorithm, false, ["sign"]),
    subtle.importKey("spki", Buffer.from(der.public, "base64"), algorithm, false, ["verify"]),
  ]);
  const signature = await subtle.sign(algorithm, own, encode("abc"));
  show(
    algorithm.namedCurve ?? hex(signature),
    await Promise.all(["abc", "abd"].map((text) => subtle.verify(algorithm, others, signature, encode(text)))),
  );
}
show("end");
