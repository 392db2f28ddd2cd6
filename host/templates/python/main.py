"""parley run main.py -- sh"""

import parley

shell = parley.given()
shell.send_line("echo answer=$((6 * 7))")
found = shell.expect(parley.regex(r"answer=(\d+)"))
print(f"The shell says {found[1]}.")
