/* parley build -o script.wasm && parley run script.wasm -- sh */

#include <stdio.h>

#include "parley.h"

int parley_main(int argc, char **argv) {
    (void)argc, (void)argv;
    parley_stream *shell = parley_given();
    if (!shell || parley_send_line(shell, "echo answer=$((6 * 7))")) return PARLEY_ERROR;
    const parley_match *found = parley_expect(shell, PARLEY_REGEX, "answer=(\\d+)");
    if (!found) return PARLEY_ERROR;
    printf("The shell says %s.\n", found->groups[1].text);
    return 0;
}
