/* The scenarios that every language must run alike. The first argument names one. */

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "parley.h"

#define TRY(call) \
    if ((call) == PARLEY_ERROR) return PARLEY_ERROR

static int give_name(const parley_match *match, void *name) {
    TRY(parley_send_line(match->stream, name));
    return PARLEY_CONTINUE;
}

static int give_password(const parley_match *match, void *data) {
    (void)data;
    TRY(parley_send_secret(match->stream, "PASSWORD"));
    return PARLEY_CONTINUE;
}

static int give_number(const parley_match *match, void *data) {
    (void)data;
    return give_name(match, "38");
}

static int add(const parley_match *match, void *total) {
    *(int *)total += atoi(match->groups[1].text) * (int)(match->member + 1);
    return PARLEY_CONTINUE;
}

static int many(void) {
    parley_stream *asker = parley_spawn((const char *[]){"sh", "-c", "printf who?; read x; echo n=$x", NULL});
    parley_stream *teller = parley_spawn((const char *[]){"sh", "-c", "echo x=2", NULL});
    if (!asker || !teller) return PARLEY_ERROR;
    const parley_rule asking[] = {{PARLEY_LITERAL, "who?", .action = give_number}, {PARLEY_REGEX, "n=(\\d+)", .action = add}};
    const parley_rule telling[] = {{PARLEY_REGEX, "x=(\\d+)", .action = add}};
    const parley_group groups[] = {{&asker, 1, asking, 2}, {&teller, 1, telling, 1}};
    int total = 0;
    TRY(parley_many(groups, 2, PARLEY_USUAL, &total));
    printf("%d\n", total);
    return parley_close(asker);
}

static int converse(const char *name, parley_stream *program) {
    int result, total = 0;
    if (!strcmp(name, "login")) {
        const parley_rule rules[] = {
            {PARLEY_LITERAL, "ogin:", .action = give_name},
            {PARLEY_LITERAL, "ssword:", .action = give_password},
            {PARLEY_REGEX, "\\$ $", .value = 1},
        };
        TRY(parley(program, 30, rules, PARLEY_COUNT(rules), "alice"));
        puts("in");
    } else if (!strcmp(name, "actions")) {
        const parley_rule rules[] = {
            {PARLEY_LITERAL, "skip", .value = PARLEY_CONTINUE},
            {PARLEY_REGEX, "(\\d+)", .action = add},
            {PARLEY_LITERAL, "stop", .value = 7},
        };
        TRY(result = parley(program, 30, rules, PARLEY_COUNT(rules), &total));
        printf("%d %d\n", result, total);
    } else if (!strcmp(name, "groups")) {
        const parley_match *found = parley_expect(program, PARLEY_REGEX, "(?<key>\\w+)=(\\w+)(!)?");
        if (!found) return PARLEY_ERROR;
        printf("%s|%s|%s|", found->before.text, found->groups[0].text, parley_named(found, "key").text);
        printf("%s|%s\n", found->groups[2].text, found->groups[3].text ? "some" : "none");
    } else if (!strcmp(name, "long")) {
        for (int turn = 0; turn < 3; turn++) {
            const parley_match *found = parley_expect(program, PARLEY_REGEX, "[.!]");
            if (!found) return PARLEY_ERROR;
            if (turn == 0) printf("%zu %zu ", strlen(found->before.text), found->before.length);
            if (turn == 1) printf("%s ", found->groups[0].text);
            if (turn == 2) printf("%zu\n", found->before.length);
        }
    } else if (!strcmp(name, "timeout") || !strcmp(name, "eof")) {
        const parley_rule rules[] = {{PARLEY_LITERAL, "Password:", .value = 0}, {PARLEY_REGEX, "\\$ $", .value = 0}};
        if (!parley_expect(program, PARLEY_LITERAL, ">")) return PARLEY_ERROR;
        return parley(program, strcmp(name, "eof") ? 0.2 : 30, rules, PARLEY_COUNT(rules), NULL);
    } else if (!strcmp(name, "reset-timeout")) {
        const parley_rule rules[] = {
            {PARLEY_LITERAL, "tick", .value = PARLEY_RESET_TIMEOUT},
            {PARLEY_LITERAL, "done", .value = 1},
            {PARLEY_TIMEOUT, .value = 0},
        };
        TRY(result = parley(program, 2, rules, PARLEY_COUNT(rules), NULL));
        puts(result ? "done" : "late");
    } else if (!strcmp(name, "lines")) {
        const parley_rule rules[] = {{PARLEY_LITERAL, "\r\n", .value = 1}, {PARLEY_EOF, .value = 0}};
        do {
            TRY(result = parley(program, 30, rules, PARLEY_COUNT(rules), NULL));
            printf("%s|", parley_last_match(program)->before.text);
        } while (result);
    } else if (!strcmp(name, "console")) {
        const parley_rule rules[] = {
            {PARLEY_LITERAL, "<more>", .value = PARLEY_REMOVE},
            {PARLEY_INPUT, .action = give_name},
            {PARLEY_LITERAL, ".", .value = 0},
        };
        TRY(parley_set_view(program, "rendered"));
        TRY(parley_set_line_ending(program, "crlf"));
        TRY(parley_set_send_delay(program, 0.01));
        parley_set_typing_delay(program, 0.001);
        TRY(parley(program, 30, rules, PARLEY_COUNT(rules), "ok"));
        puts(parley_last_match(program)->before.text);
    } else if (!strcmp(name, "status")) {
        return parley_expect(program, PARLEY_EXIT, NULL) ? parley_last_match(program)->status : PARLEY_ERROR;
    } else if (!strcmp(name, "bad-regex")) {
        return parley_expect(program, PARLEY_REGEX, "a(?=b)") ? 0 : PARLEY_ERROR;
    } else {
        return parley_fail("no such scenario");
    }
    return 0;
}

int parley_main(int argc, char **argv) {
    const char *name = argc > 1 ? argv[1] : "", *shell[] = {"sh", NULL};
    if (!strcmp(name, "many")) return many();
    if (!strcmp(name, "denial")) {
        printf("caught %s\n", !parley_spawn(shell) && parley_last_error()->kind == PARLEY_DENIED ? "true" : "false");
        return parley_spawn(shell) ? 0 : PARLEY_ERROR;
    }
    parley_stream *program = parley_given();
    return program ? converse(name, program) : PARLEY_ERROR;
}
