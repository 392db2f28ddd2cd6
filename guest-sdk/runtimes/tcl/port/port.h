/* Included before each of Tcl's and Expect's files: their configuration, and the calls that
 * src/posix answers in place of wasi-libc. */
#include "config.h"

#define PRAGMA(text) _Pragma(#text)
#define OURS(name) PRAGMA(redefine_extname name parley_##name)
OURS(access) OURS(chmod) OURS(close) OURS(closedir) OURS(exit) OURS(fcntl) OURS(fstat) OURS(ftruncate)
OURS(getpid) OURS(ioctl) OURS(isatty) OURS(localtime) OURS(localtime_r) OURS(lseek) OURS(lstat) OURS(mkstemp)
OURS(mkstemps) OURS(mktime) OURS(nl_langinfo) OURS(open) OURS(opendir) OURS(read) OURS(readdir) OURS(realpath)
OURS(rewinddir) OURS(select) OURS(signal) OURS(stat) OURS(system) OURS(times) OURS(uname) OURS(write)
OURS(dup) OURS(fork) OURS(getgrgid) OURS(getgrnam) OURS(getpwnam) OURS(getpwuid) OURS(getuid) OURS(kill)
OURS(tcgetattr) OURS(tcsendbreak) OURS(tcsetattr) OURS(waitpid)

#include <ctype.h>
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

/* wasi-libc makes these functions, where the layer expects Linux's numbers. */
#undef SIG_IGN
#undef SIG_ERR
#define SIG_IGN ((void (*)(int))-2)
#define SIG_ERR ((void (*)(int))-1)
#define F_DUPFD 0

int chmod(const char *, mode_t);
int dup(int);
int fork(void);
uid_t getuid(void);
int kill(pid_t, int);
int mkstemp(char *);
int mkstemps(char *, int);
int pipe(int[2]);
char *realpath(const char *, char *);
#define geteuid getuid

/* The rest have no meaning here, or are reached only by the child of a real fork. */
#define UNSUPPORTED (errno = ENOTSUP, -1)
#define chown(...) UNSUPPORTED
#define dup2(...) UNSUPPORTED
#define execvp(...) UNSUPPORTED
#define getsockname(...) UNSUPPORTED
#define mkfifo(...) UNSUPPORTED
#define mknod(...) UNSUPPORTED
#define setpgrp(...) UNSUPPORTED
#define setsid() UNSUPPORTED
#define inet_ntoa(address) "0.0.0.0"
#define tzset() ((void)0)
#define umask(mask) 022
