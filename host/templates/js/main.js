// parley run main.js -- sh

import { given } from "parley";

const shell = given();
shell.sendLine("echo answer=$((6 * 7))");
const found = shell.expect(/answer=(\d+)/);
console.log(`The shell says ${found[1]}.`);
