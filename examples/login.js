// PASSWORD=opensesame parley run --secret PASSWORD examples/login.js alice -- examples/programs/login.sh

import { CONTINUE, args, fail, given } from "parley";

const shell = given({ timeout: 10_000 });
const isIn = shell.parley([
  ["ogin:", () => (shell.sendLine(args[0]), CONTINUE)],
  ["ssword:", () => (shell.sendSecret("PASSWORD"), CONTINUE)],
  [/refused|incorrect/i, false],
  [/^\$ /, true],
]);
if (!isIn) fail("the login was refused");
shell.sendLine("date +%Y");
console.log(`Logged in as ${args[0]}. It is ${shell.expect(/^\d{4}$/).text}.`);
