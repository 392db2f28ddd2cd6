/* Write Parley scripts in C: the pattern/action loop. "script.h", which `parley build` generates
 * from the WIT, has all the rest. */
#ifndef PARLEY_H
#define PARLEY_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* The script. It returns its exit status, or PARLEY_ERROR to end with the last error. */
int parley_main(int argc, char **argv);

/* A plugin defines `parley_functions`, with or without parley_main, and ends it with {0}. A function gets a
 * JSON object. It sets `*result` to JSON from malloc, or leaves it for null, and returns 0 or PARLEY_ERROR. */
typedef struct {
    const char *name;
    int (*call)(const char *argument, char **result);
} parley_function;
extern const parley_function parley_functions[];

/* Calls one of the application's functions with a JSON object. Gives JSON to free, or NULL on an error. */
char *parley_call_host(const char *name, const char *argument);

/* What an action returns, other than a value of 0 or more, which ends the call with that value. */
enum {
    /* From any call that returns an int: see parley_last_error. */
    PARLEY_ERROR = -1,
    /* Keep waiting, to the same deadline. */
    PARLEY_CONTINUE = -2,
    /* Keep waiting, with a fresh deadline. */
    PARLEY_RESET_TIMEOUT = -3,
    /* From parley_many: every stream has ended. */
    PARLEY_ENDED = -4,
    /* Cut only the match out of the buffer, so that the output on both sides joins, and keep waiting. */
    PARLEY_REMOVE = -5,
};

/* A timeout is in seconds. Zero or less takes what has already arrived. */
#define PARLEY_USUAL __builtin_nan("")
#define PARLEY_NEVER __builtin_inf()

typedef struct parley_stream parley_stream;

/* `text` is also ended by a NUL. It is NULL for a group that took no part. */
typedef struct {
    const char *text;
    size_t length;
} parley_text;

/* It stays valid until the stream's next match. */
typedef struct {
    parley_stream *stream;
    /* The stream's place among all that were given to parley_many. */
    size_t member;
    /* Which rule fired, counting from 0. */
    size_t rule;
    /* The output ahead of the match. For an event, the whole buffer. */
    parley_text before;
    /* groups[0] is the matched text. */
    const parley_text *groups;
    size_t group_count;
    /* How many bytes ahead of `before` were lost to the buffer limit. */
    uint64_t dropped;
    /* For PARLEY_EXIT, the number that a shell gives: 128 + N for signal N. */
    int status;
} parley_match;

typedef enum {
    PARLEY_LITERAL,
    PARLEY_REGEX,
    PARLEY_SCREEN,
    PARLEY_EOF,
    PARLEY_EXIT,
    PARLEY_TIMEOUT,
    PARLEY_IDLE,
    /* The program is waiting to be typed to. */
    PARLEY_INPUT,
} parley_kind;

typedef struct {
    parley_kind kind;
    const char *pattern;
    /* For PARLEY_IDLE. */
    double seconds;
    /* With no action, the rule gives `value`. */
    int (*action)(const parley_match *match, void *data);
    int value;
} parley_rule;

typedef struct {
    parley_stream *const *streams;
    size_t stream_count;
    const parley_rule *rules;
    size_t rule_count;
} parley_group;

#define PARLEY_COUNT(array) (sizeof(array) / sizeof *(array))

/* In the order of `error-kind` in the WIT. */
typedef enum {
    PARLEY_FAILED,
    PARLEY_INVALID,
    PARLEY_TIMED_OUT,
    PARLEY_OUTPUT_ENDED,
    PARLEY_DENIED,
    PARLEY_NOT_FOUND,
    PARLEY_CLOSED,
    PARLEY_IO,
} parley_error_kind;

typedef struct {
    parley_error_kind kind;
    const char *reason;
    const char *message;
} parley_error;

const parley_error *parley_last_error(void);
/* Sets the last error to the script's own, and returns PARLEY_ERROR. */
int parley_fail(const char *why);

/* Ends the script at once with this status. exit() can only say 0 or 1. */
_Noreturn void parley_exit(int status);

/* These four return NULL on an error. `argv` ends with NULL. */
parley_stream *parley_given(void);
parley_stream *parley_given_by_name(const char *name);
parley_stream *parley_spawn(const char *const *argv);
parley_stream *parley_connect(const char *address);
/* Hangs up and frees the stream. Gives its program's status, or 0 if it has none. */
int parley_close(parley_stream *stream);

/* Reads until a rule fires and runs its action, until one gives a value. With no rules it reads to
 * EOF and gives 0. `data` is passed to each action. */
int parley(parley_stream *stream, double timeout, const parley_rule *rules, size_t rule_count, void *data);
/* The same over groups of streams. A stream that ends only drops out. */
int parley_many(const parley_group *groups, size_t group_count, double timeout, void *data);
/* Waits for one pattern, with the usual timeout. NULL on an error. */
const parley_match *parley_expect(parley_stream *stream, parley_kind kind, const char *pattern);
const parley_match *parley_last_match(const parley_stream *stream);
/* A group by name. Its text is NULL if there is none, or it took no part. */
parley_text parley_named(const parley_match *match, const char *name);

/* These return 0 or PARLEY_ERROR. */
int parley_send(parley_stream *stream, const void *bytes, size_t length);
int parley_send_line(parley_stream *stream, const char *line);
int parley_send_key(parley_stream *stream, const char *name);
int parley_send_secret(parley_stream *stream, const char *name);
int parley_send_break(parley_stream *stream);
/* A serial line's modem lines, with which many boards are reset. */
int parley_set_dtr(parley_stream *stream, bool on);
int parley_set_rts(parley_stream *stream, bool on);
int parley_set_view(parley_stream *stream, const char *name);
/* "cr", "lf" or "crlf". */
int parley_set_line_ending(parley_stream *stream, const char *name);
int parley_set_send_delay(parley_stream *stream, double seconds);
void parley_set_typing_delay(parley_stream *stream, double seconds);
void parley_set_timeout(parley_stream *stream, double timeout);

/* The handles behind a stream, for the functions of "script.h". */
int32_t parley_stream_handle(const parley_stream *stream);
int32_t parley_conversation_handle(const parley_stream *stream);

/* So that an error can say where the script was. */
void parley_note_place(const char *file, int line);
#ifndef PARLEY_IMPLEMENTATION
#define PARLEY_HERE(call) (parley_note_place(__FILE__, __LINE__), call)
#define parley_fail(...) PARLEY_HERE(parley_fail(__VA_ARGS__))
#define parley_given() PARLEY_HERE(parley_given())
#define parley_given_by_name(...) PARLEY_HERE(parley_given_by_name(__VA_ARGS__))
#define parley_call_host(...) PARLEY_HERE(parley_call_host(__VA_ARGS__))
#define parley_spawn(...) PARLEY_HERE(parley_spawn(__VA_ARGS__))
#define parley_connect(...) PARLEY_HERE(parley_connect(__VA_ARGS__))
#define parley(...) PARLEY_HERE(parley(__VA_ARGS__))
#define parley_many(...) PARLEY_HERE(parley_many(__VA_ARGS__))
#define parley_expect(...) PARLEY_HERE(parley_expect(__VA_ARGS__))
#define parley_send(...) PARLEY_HERE(parley_send(__VA_ARGS__))
#define parley_send_line(...) PARLEY_HERE(parley_send_line(__VA_ARGS__))
#define parley_send_key(...) PARLEY_HERE(parley_send_key(__VA_ARGS__))
#define parley_send_secret(...) PARLEY_HERE(parley_send_secret(__VA_ARGS__))
#define parley_send_break(...) PARLEY_HERE(parley_send_break(__VA_ARGS__))
#define parley_set_dtr(...) PARLEY_HERE(parley_set_dtr(__VA_ARGS__))
#define parley_set_rts(...) PARLEY_HERE(parley_set_rts(__VA_ARGS__))
#define parley_set_view(...) PARLEY_HERE(parley_set_view(__VA_ARGS__))
#define parley_set_line_ending(...) PARLEY_HERE(parley_set_line_ending(__VA_ARGS__))
#define parley_set_send_delay(...) PARLEY_HERE(parley_set_send_delay(__VA_ARGS__))
#endif

#endif
