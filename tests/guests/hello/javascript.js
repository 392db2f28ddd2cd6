import { spawn } from "parley";

console.log(spawn(["echo", "hello"]).expect("hello").text);
