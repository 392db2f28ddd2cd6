/* The few things that only C can reach, and what Expect's pty files would define. */
#include <tcl.h>

#include "exp_command.h"
#include "exp_tty_in.h"

void set_errno(int number) { errno = number; }

int is_standard_input(FILE *file) { return file == stdin; }

void flush_stdio(void) { fflush(NULL); }

/* Expect formats times itself, and asks the C library only for %Z. */
size_t hook_strftime(char *to, size_t room, const char *format, const struct tm *time) {
    return snprintf(to, room, "%s", time->tm_zone);
}

const char *current_namespace(Tcl_Interp *interp) { return Tcl_GetCurrentNamespace(interp)->fullName; }

/* How many bytes a spawn id has read that no pattern has consumed. Its text is counted as UTF-8. */
int unconsumed_bytes(Tcl_Channel channel) {
    ExpState *state = Tcl_GetChannelInstanceData(channel);
    Tcl_DString text;
    Tcl_DStringInit(&text);
    Tcl_UniCharToUtfDString(state->input.buffer, state->input.use, &text);
    Tcl_DString bytes;
    Tcl_UtfToExternalDString(Tcl_GetEncoding(NULL, "utf-8"), Tcl_DStringValue(&text), Tcl_DStringLength(&text), &bytes);
    int count = Tcl_DStringLength(&bytes) + Tcl_InputBuffered(channel);
    Tcl_DStringFree(&bytes);
    Tcl_DStringFree(&text);
    return count;
}

int exp_dev_tty = -1, exp_disconnected;
exp_tty exp_tty_original, exp_tty_current, exp_tty_cooked;
char *exp_pty_error, *exp_pty_slave_name;

int exp_window_size_get(int), exp_window_size_set(int);

void exp_init_pty(void) {
    exp_dev_tty = open("/dev/tty", O_RDWR);
    if (tcgetattr(exp_dev_tty, &exp_tty_original) == 0) exp_window_size_get(exp_dev_tty);
    else exp_dev_tty = -1;
}

void exp_init_tty(void) { exp_tty_current = exp_tty_cooked = exp_tty_original; }

void copy_user_terminal(int to) {
    if (exp_dev_tty == -1) return;
    tcsetattr(to, TCSADRAIN, &exp_tty_current);
    exp_window_size_set(to);
}

void name_slave(const char *name) {
    static char kept[64];
    snprintf(kept, sizeof kept, "%s", name);
    exp_pty_slave_name = kept;
}

void exp_console_set(void) {}
void exp_pty_exit(void) {}
void exp_slave_control(int master, int control) {}
void expDiagLogPtrSet(void (*log)(char *)) {}
void expErrnoMsgSet(char *(*message)(int)) {}
