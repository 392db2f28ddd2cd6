import { CONTINUE, given } from "parley";

const [program, began] = [given(), performance.now()];
program.parley([[/ask (\d+)\?/, (found) => (program.sendLine(found[1]), CONTINUE)], "DONE"]);
console.log((performance.now() - began) / 1000);
