import time

import parley

program, began = parley.given(), time.perf_counter()
program.parley((parley.regex(r"ask (\d+)\?"), lambda found: program.send_line(found[1]) or parley.CONTINUE), "DONE")
print(time.perf_counter() - began)
