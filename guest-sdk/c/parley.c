#define PARLEY_IMPLEMENTATION
#include "parley.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "script.h"

#define ENGINE(name) parley_core_engine_##name
#define EXTENSION(name, stream, ...) parley_core_extensions_##name(ENGINE(borrow_conversation)((stream)->conversation), __VA_ARGS__)
#define CONVERSATION(method, stream, ...) ENGINE(method_conversation_##method)(ENGINE(borrow_conversation)((stream)->conversation), __VA_ARGS__)

typedef parley_core_types_error_t host_error;

struct parley_stream {
    parley_core_streams_own_stream_t stream;
    ENGINE(own_conversation_t) conversation;
    parley_match last;
    /* The name of each of the last match's groups, or NULL. */
    char **names;
    /* For a stream from parley_given_by_name: its name, and the next such stream. */
    char *given_name;
    parley_stream *next_named;
};

typedef struct {
    const char *file;
    int line;
} place;

static place here, error_place;
static parley_error last_error;
static parley_stream *given, *first_named;

static void *allocate(size_t count, size_t size) {
    void *memory = calloc(count + 1, size);
    if (!memory) abort();
    return memory;
}

static char *copy(const void *bytes, size_t length) {
    char *text = allocate(length, 1);
    return length ? memcpy(text, bytes, length) : text;
}

static script_string_t string(const char *text) {
    return (script_string_t){(uint8_t *)(text ? text : ""), text ? strlen(text) : 0};
}

static uint64_t nanos(double seconds) {
    return seconds > 0 ? (seconds < 9e9 ? (uint64_t)(seconds * 1e9) : INT64_MAX) : 0;
}

void parley_note_place(const char *file, int line) {
    static bool has_asked, is_recording;
    here = (place){file, line};
    if (!has_asked) {
        has_asked = true;
        is_recording = parley_core_invocation_is_recording();
    }
    if (is_recording) {
        char text[512];
        snprintf(text, sizeof text, "%s:%d", file, line);
        script_string_t location = string(text);
        parley_core_invocation_note_line(&location);
    }
}

const parley_error *parley_last_error(void) { return &last_error; }

static int set_error(parley_error_kind kind, script_string_t reason, script_string_t message) {
    parley_error earlier = last_error;
    last_error = (parley_error){kind, copy(reason.ptr, reason.len), copy(message.ptr, message.len)};
    error_place = here;
    free((char *)earlier.reason);
    free((char *)earlier.message);
    return PARLEY_ERROR;
}

int parley_fail(const char *why) { return set_error(PARLEY_FAILED, string(""), string(why)); }

void parley_exit(int status) {
    fflush(NULL);
    parley_core_invocation_exit((uint8_t)status);
    abort();
}

static int check(bool succeeded, host_error *error) {
    if (succeeded) return 0;
    set_error(error->kind, error->reason, error->message);
    parley_core_types_error_free(error);
    return PARLEY_ERROR;
}

static parley_stream *wrap(bool opened, const parley_core_streams_own_stream_t *handle, host_error *error) {
    if (check(opened, error)) return NULL;
    parley_stream *stream = allocate(1, sizeof *stream);
    stream->stream = *handle;
    stream->conversation = ENGINE(constructor_conversation)(parley_core_streams_borrow_stream(*handle));
    return stream;
}

parley_stream *parley_given(void) {
    parley_core_streams_own_stream_t handle;
    host_error error;
    if (!given) given = wrap(parley_core_streams_given(&handle, &error), &handle, &error);
    return given;
}

parley_stream *parley_given_by_name(const char *name) {
    for (parley_stream *open = first_named; open; open = open->next_named) {
        if (!strcmp(open->given_name, name)) return open;
    }
    script_string_t text = string(name);
    parley_core_types_size_t size = {80, 24};
    parley_core_streams_own_stream_t handle;
    host_error error;
    parley_stream *stream = wrap(parley_core_application_given_by_name(&text, &size, &handle, &error), &handle, &error);
    if (!stream) return NULL;
    stream->given_name = copy(name, strlen(name));
    stream->next_named = first_named;
    first_named = stream;
    return stream;
}

char *parley_call_host(const char *name, const char *argument) {
    script_string_t function = string(name), json = string(argument ? argument : "{}"), result;
    host_error error;
    if (check(parley_core_application_call_host(&function, &json, &result, &error), &error)) return NULL;
    char *text = copy(result.ptr, result.len);
    script_string_free(&result);
    return text;
}

parley_stream *parley_spawn(const char *const *argv) {
    script_list_string_t words = {0};
    while (argv[words.len]) words.len++;
    words.ptr = allocate(words.len, sizeof *words.ptr);
    for (size_t index = 0; index < words.len; index++) words.ptr[index] = string(argv[index]);
    parley_core_processes_own_command_t command = parley_core_processes_constructor_command(&words);
    free(words.ptr);

    parley_core_streams_own_stream_t handle;
    host_error error;
    bool opened = parley_core_processes_method_command_spawn(parley_core_processes_borrow_command(command), &handle, &error);
    parley_core_processes_command_drop_own(command);
    return wrap(opened, &handle, &error);
}

parley_stream *parley_connect(const char *address) {
    script_string_t name = string(address);
    parley_core_streams_own_stream_t handle;
    host_error error;
    return wrap(parley_core_streams_connect(&name, &handle, &error), &handle, &error);
}

static void forget_match(parley_stream *stream) {
    for (size_t index = 0; index < stream->last.group_count; index++) {
        free((char *)stream->last.groups[index].text);
        free(stream->names[index]);
    }
    free((char *)stream->last.before.text);
    free((parley_text *)stream->last.groups);
    free(stream->names);
}

static int shell_status(parley_core_types_exit_status_t status) {
    return status.tag == PARLEY_CORE_TYPES_EXIT_STATUS_EXITED ? status.val.exited : 128 + status.val.signalled;
}

/* Frees a stream. The host hangs it up unless it is only lent to this script. */
static void release(parley_stream *stream) {
    ENGINE(conversation_drop_own)(stream->conversation);
    parley_core_streams_stream_drop_own(stream->stream);
    forget_match(stream);
    if (stream == given) given = NULL;
    parley_stream **link = &first_named;
    while (*link && *link != stream) link = &(*link)->next_named;
    if (*link) *link = stream->next_named;
    free(stream->given_name);
    free(stream);
}

int parley_close(parley_stream *stream) {
    parley_core_types_exit_status_t status;
    bool has_status = parley_core_streams_method_stream_close(parley_core_streams_borrow_stream(stream->stream), &status);
    release(stream);
    return has_status ? shell_status(status) : 0;
}

static parley_text text_of(script_list_u8_t bytes) { return (parley_text){copy(bytes.ptr, bytes.len), bytes.len}; }

static parley_text take_passage(const ENGINE(passage_t) * passage) {
    if (passage->tag == PARLEY_CORE_ENGINE_PASSAGE_BYTES) return text_of(passage->val.bytes);
    script_list_u8_t bytes;
    ENGINE(method_held_take)(ENGINE(borrow_held)(passage->val.held), &bytes);
    ENGINE(held_drop_own)(passage->val.held);
    parley_text text = text_of(bytes);
    script_list_u8_free(&bytes);
    return text;
}

static void keep_match(parley_stream *stream, const ENGINE(match_t) * found) {
    forget_match(stream);
    size_t count = found->groups.len + 1;
    parley_text *groups = allocate(count, sizeof *groups);
    stream->names = allocate(count, sizeof *stream->names);
    groups[0] = text_of(found->text);
    for (size_t index = 1; index < count; index++) {
        const ENGINE(group_t) *group = &found->groups.ptr[index - 1];
        if (group->text.is_some) groups[index] = text_of(group->text.val);
        if (group->name.is_some) stream->names[index] = copy(group->name.val.ptr, group->name.val.len);
    }
    int status = found->status.is_some ? shell_status(found->status.val) : 0;
    stream->last = (parley_match){stream, found->member, found->rule, take_passage(&found->before), groups, count, found->dropped, status};
}

const parley_match *parley_last_match(const parley_stream *stream) { return stream->last.stream ? &stream->last : NULL; }

parley_text parley_named(const parley_match *match, const char *name) {
    for (size_t index = 0; index < match->group_count; index++) {
        const char *known = match->stream->names[index];
        if (known && strcmp(known, name) == 0) return match->groups[index];
    }
    return (parley_text){0};
}

static int add_rule(ENGINE(borrow_rules_t) rules, const parley_rule *rule) {
    script_string_t source = string(rule->pattern);
    script_list_u8_t bytes = {source.ptr, source.len};
    host_error error;
    switch (rule->kind) {
    case PARLEY_LITERAL: return check(ENGINE(method_rules_add_literal)(rules, &bytes, &error), &error);
    case PARLEY_REGEX: return check(ENGINE(method_rules_add_regex)(rules, &source, &error), &error);
    case PARLEY_SCREEN: return check(ENGINE(method_rules_add_screen)(rules, &source, &error), &error);
    case PARLEY_EOF: ENGINE(method_rules_add_eof)(rules); return 0;
    case PARLEY_EXIT: ENGINE(method_rules_add_exit)(rules); return 0;
    case PARLEY_TIMEOUT: ENGINE(method_rules_add_timeout)(rules); return 0;
    case PARLEY_INPUT: return check(parley_core_extensions_add_input(rules, &error), &error);
    case PARLEY_IDLE: ENGINE(method_rules_add_idle)(rules, nanos(rule->seconds)); return 0;
    }
    return set_error(PARLEY_INVALID, string(""), string("a rule's kind is not a parley_kind"));
}

static int add_group(ENGINE(borrow_wait_t) wait, const parley_group *group) {
    ENGINE(own_rules_t) owned = ENGINE(constructor_rules)();
    ENGINE(borrow_rules_t) rules = ENGINE(borrow_rules)(owned);
    host_error error;
    int result = 0;
    for (size_t index = 0; index < group->rule_count && !result; index++) result = add_rule(rules, &group->rules[index]);
    for (size_t index = 0; index < group->stream_count && !result; index++) {
        ENGINE(borrow_conversation_t) member = ENGINE(borrow_conversation)(group->streams[index]->conversation);
        result = check(ENGINE(method_wait_add)(wait, member, rules, &error), &error);
    }
    ENGINE(rules_drop_own)(owned);
    return result;
}

static int act(const parley_group *group, const ENGINE(match_t) * found, void *data, bool is_many) {
    size_t member = found->member;
    for (; member >= group->stream_count; group++) member -= group->stream_count;
    parley_stream *stream = group->streams[member];
    keep_match(stream, found);
    if (group->rule_count == 0) return is_many ? PARLEY_CONTINUE : 0;
    const parley_rule *rule = &group->rules[found->rule];
    return rule->action ? rule->action(&stream->last, data) : rule->value;
}

static int converse(const parley_group *groups, size_t group_count, double timeout, void *data, bool is_many) {
    place called_at = here;
    ENGINE(own_wait_t) owned = ENGINE(constructor_wait)();
    ENGINE(borrow_wait_t) wait = ENGINE(borrow_wait)(owned);
    int result = PARLEY_CONTINUE;
    for (size_t index = 0; index < group_count && result != PARLEY_ERROR; index++) {
        if (add_group(wait, &groups[index])) result = PARLEY_ERROR;
    }
    ENGINE(timeout_t) limit = {PARLEY_CORE_ENGINE_TIMEOUT_AFTER, {nanos(timeout)}};
    if (isnan(timeout)) limit.tag = PARLEY_CORE_ENGINE_TIMEOUT_USUAL;
    if (timeout == PARLEY_NEVER) limit.tag = PARLEY_CORE_ENGINE_TIMEOUT_NEVER;
    ENGINE(method_wait_start)(wait, &limit);

    while (result == PARLEY_CONTINUE || result == PARLEY_RESET_TIMEOUT) {
        if (result == PARLEY_RESET_TIMEOUT) ENGINE(method_wait_reset_timeout)(wait);
        here = called_at;
        ENGINE(step_t) step;
        host_error error;
        if (check(ENGINE(method_wait_next)(wait, &step, &error), &error)) {
            result = is_many && last_error.kind == PARLEY_OUTPUT_ENDED ? PARLEY_ENDED : PARLEY_ERROR;
        } else {
            result = step.tag == PARLEY_CORE_ENGINE_STEP_MATCHED ? act(groups, &step.val.matched, data, is_many) : PARLEY_CONTINUE;
            ENGINE(step_free)(&step);
            if (result == PARLEY_REMOVE) result = check(parley_core_extensions_remove_match(wait, &error), &error) ? PARLEY_ERROR : PARLEY_CONTINUE;
        }
    }
    ENGINE(wait_drop_own)(owned);
    return result;
}

int parley(parley_stream *stream, double timeout, const parley_rule *rules, size_t rule_count, void *data) {
    return converse(&(parley_group){&stream, 1, rules, rule_count}, 1, timeout, data, false);
}

int parley_many(const parley_group *groups, size_t group_count, double timeout, void *data) {
    return converse(groups, group_count, timeout, data, true);
}

const parley_match *parley_expect(parley_stream *stream, parley_kind kind, const char *pattern) {
    parley_rule rule = {.kind = kind, .pattern = pattern};
    return parley(stream, PARLEY_USUAL, &rule, 1, NULL) == PARLEY_ERROR ? NULL : &stream->last;
}

int parley_send(parley_stream *stream, const void *bytes, size_t length) {
    script_list_u8_t list = {(uint8_t *)bytes, length};
    host_error error;
    return check(EXTENSION(send_bytes, stream, &list, false, &error), &error);
}

int parley_send_line(parley_stream *stream, const char *line) {
    script_list_u8_t list = {(uint8_t *)line, strlen(line)};
    host_error error;
    return check(CONVERSATION(send_line, stream, &list, &error), &error);
}

int parley_send_key(parley_stream *stream, const char *name) {
    script_string_t key = string(name);
    script_list_string_t keys = {&key, 1};
    host_error error;
    return check(CONVERSATION(send_keys, stream, &keys, &error), &error);
}

int parley_send_secret(parley_stream *stream, const char *name) {
    script_string_t secret = string(name);
    host_error error;
    return check(CONVERSATION(send_secret, stream, &secret, &error), &error);
}

int parley_set_view(parley_stream *stream, const char *name) {
    script_string_t view = string(name);
    host_error error;
    return check(CONVERSATION(set_view, stream, &view, &error), &error);
}

int parley_send_break(parley_stream *stream) {
    host_error error;
    parley_core_extensions_pause_before_send(ENGINE(borrow_conversation)(stream->conversation));
    return check(parley_core_streams_method_stream_write_break(parley_core_streams_borrow_stream(stream->stream), &error), &error);
}

/* `line` is a bit of Linux's TIOCMGET. */
static int set_modem_line(parley_stream *stream, uint32_t line, bool on) {
    host_error error;
    parley_core_extensions_pause_before_send(ENGINE(borrow_conversation)(stream->conversation));
    parley_core_streams_borrow_stream_t handle = parley_core_streams_borrow_stream(stream->stream);
    return check(parley_core_terminals_set_modem_lines(handle, on ? line : 0, on ? 0 : line, &error), &error);
}

int parley_set_dtr(parley_stream *stream, bool on) {
    return set_modem_line(stream, 0x002, on);
}

int parley_set_rts(parley_stream *stream, bool on) {
    return set_modem_line(stream, 0x004, on);
}

int parley_set_line_ending(parley_stream *stream, const char *name) {
    script_string_t ending = string(name);
    host_error error;
    return check(EXTENSION(set_line_ending, stream, &ending, &error), &error);
}

int parley_set_send_delay(parley_stream *stream, double seconds) {
    host_error error;
    return check(EXTENSION(set_send_delay, stream, nanos(seconds), &error), &error);
}

void parley_set_typing_delay(parley_stream *stream, double seconds) { CONVERSATION(set_typing_delay, stream, nanos(seconds)); }

void parley_set_timeout(parley_stream *stream, double timeout) {
    uint64_t limit = nanos(timeout);
    if (!isnan(timeout)) CONVERSATION(set_timeout, stream, timeout == PARLEY_NEVER ? NULL : &limit);
}

int32_t parley_stream_handle(const parley_stream *stream) { return stream->stream.__handle; }

int32_t parley_conversation_handle(const parley_stream *stream) { return stream->conversation.__handle; }

static void set_up(void) {
    script_string_t folder;
    if (parley_core_invocation_working_folder(&folder)) chdir(copy(folder.ptr, folder.len));
    /* A line at a time, so that a run that is stopped has lost nothing. */
    setvbuf(stdout, NULL, _IOLBF, 0);
}

/* Fills in the last error, and returns false. */
static bool fail_with_last_error(parley_core_types_failure_t *failure) {
    char location[256] = "";
    if (error_place.file) snprintf(location, sizeof location, "%s:%d", error_place.file, error_place.line);
    failure->error.kind = last_error.kind;
    script_string_dup(&failure->error.reason, last_error.reason);
    script_string_dup(&failure->error.message, last_error.message);
    script_string_dup(&failure->location, location);
    return false;
}

bool exports_script_run(uint8_t *status, script_failure_t *failure) {
    script_string_t name;
    script_list_string_t arguments;
    parley_core_invocation_script_name(&name);
    parley_core_invocation_arguments(&arguments);
    char **argv = allocate(arguments.len + 1, sizeof *argv);
    argv[0] = copy(name.ptr, name.len);
    for (size_t index = 0; index < arguments.len; index++) argv[index + 1] = copy(arguments.ptr[index].ptr, arguments.ptr[index].len);
    set_up();

    int result = parley_main((int)arguments.len + 1, argv);
    fflush(NULL);
    *status = (uint8_t)result;
    if (result >= 0) return true;
    if (result != PARLEY_ERROR || !last_error.message) parley_fail("parley_main returned a negative status");
    return fail_with_last_error(failure);
}

#ifdef PARLEY_PLUGIN
/* These are weak, so that a plugin can have a main, or define the exports of "script.h" by itself. */
#define WEAK __attribute__((weak))

WEAK int parley_main(int argc, char **argv) {
    (void)argc, (void)argv;
    return set_error(PARLEY_INVALID, string(""), string("this plugin has no parley_main: use `parley call`"));
}

extern WEAK const parley_function parley_functions[];

WEAK bool exports_parley_core_functions_load(script_list_string_t *names, parley_core_types_failure_t *failure) {
    (void)failure;
    set_up();
    names->len = 0;
    while (parley_functions && parley_functions[names->len].name) names->len++;
    names->ptr = allocate(names->len, sizeof *names->ptr);
    for (size_t index = 0; index < names->len; index++) script_string_dup(&names->ptr[index], parley_functions[index].name);
    return true;
}

static int call_function(const char *name, const char *argument, char **result) {
    for (const parley_function *function = parley_functions; function && function->name; function++) {
        if (!strcmp(function->name, name)) return function->call(argument, result);
    }
    return set_error(PARLEY_INVALID, string("unknown-function"), string("the plugin has no such function"));
}

WEAK bool exports_parley_core_functions_call(script_string_t *name, script_string_t *argument, script_string_t *result,
                                             parley_core_types_failure_t *failure) {
    char *name_text = copy(name->ptr, name->len), *argument_text = copy(argument->ptr, argument->len), *json = NULL;
    script_string_free(name);
    script_string_free(argument);
    /* An earlier call's error must not be given as this one's. */
    here = (place){0};
    parley_fail("the function returned a negative status");
    int status = call_function(name_text, argument_text, &json);
    fflush(NULL);
    if (status >= 0) script_string_dup(result, json ? json : "null");
    free(name_text);
    free(argument_text);
    free(json);
    return status >= 0 || fail_with_last_error(failure);
}

WEAK bool exports_parley_core_functions_unload(parley_core_types_failure_t *failure) {
    (void)failure;
    fflush(NULL);
    if (given) release(given);
    while (first_named) release(first_named);
    return true;
}
#endif
