import sys
import time

import parley

program, question, began = parley.given(), parley.regex(r"ask (\d+)\?"), time.perf_counter()
for _ in range(int(sys.argv[1])):
    program.send_line(program.expect(question)[1])
program.expect("DONE")
print(time.perf_counter() - began)
