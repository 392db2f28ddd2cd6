// Two questions in Ink. It writes what was entered to the file `result`. No word says that the second is a password.

import { writeFileSync } from "node:fs";
import { createRequire } from "node:module";

// Under CI, Ink would draw only its last frame.
process.env.CI = "false";

const { resolve } = createRequire(new URL("../../target/programs/", import.meta.url));
const { Box, Text, render, useApp } = await import(resolve("ink"));
const { default: TextInput } = await import(resolve("ink-text-input"));
const { createElement, useState } = await import(resolve("react"));

function Question({ label, mask, onSubmit }) {
  const [value, onChange] = useState("");
  const input = createElement(TextInput, { value, mask, onChange, onSubmit });
  return createElement(Box, {}, createElement(Text, {}, `${label} `), input);
}

function Login() {
  const [user, setUser] = useState();
  const { exit } = useApp();
  if (user === undefined) return createElement(Question, { key: 1, label: "Benutzer:", onSubmit: setUser });
  function finish(password) {
    writeFileSync("result", `${user} ${password}`);
    exit();
  }
  return createElement(Question, { key: 2, label: "Kennwort:", mask: "*", onSubmit: finish });
}

render(createElement(Login));
