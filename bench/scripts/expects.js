import { args, given } from "parley";
const [program, began] = [given(), performance.now()];
for (let n = 0; n < Number(args[0]); n++) program.sendLine(program.expect(/ask (\d+)\?/)[1]);
program.expect("DONE");
console.log((performance.now() - began) / 1000);
