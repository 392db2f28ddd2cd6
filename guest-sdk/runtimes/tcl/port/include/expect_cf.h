/* Expect's own configuration, beside config.h. */
#pragma once
#define DFLT_STTY "sane"
#define EXECSCRIPTDIR ""
#define HAVE_TCGETS_OR_TCGETA_IN_TERMIOS_H 1
#define HAVE_TCSETATTR 1
#define HAVE_TERMIOS 1
#define HAVE_TIOCGWINSZ_IN_TERMIOS_H 1
#define PACKAGE_VERSION "5.45.4"
#define POSIX 1
#define RETSIGTYPE void
#define SCRIPTDIR "/usr/lib/expect5.45.4"
#define SELECT_MASK_TYPE fd_set
#define STTY_BIN "/bin/stty"
#define TCL_DEBUGGER 1
