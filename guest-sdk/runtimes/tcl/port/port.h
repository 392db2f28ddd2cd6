/* Included before each of Tcl's and Expect's files: their configuration, and the calls that
 * parley-posix answers in place of wasi-libc. */
#include "config.h"

#define PRAGMA(text) _Pragma(#text)
#define OURS(name) PRAGMA(redefine_extname name parley_##name)
/* Descriptors */
OURS(close) OURS(dup) OURS(fcntl) OURS(fstat) OURS(ftruncate) OURS(lseek) OURS(read) OURS(select) OURS(write)
/* Paths */
OURS(access) OURS(chdir) OURS(chmod) OURS(chown) OURS(getcwd) OURS(link) OURS(lstat) OURS(mkdir) OURS(mkfifo)
OURS(mknod) OURS(mkstemp) OURS(mkstemps) OURS(open) OURS(readlink) OURS(realpath) OURS(rename) OURS(rmdir)
OURS(stat) OURS(symlink) OURS(umask) OURS(unlink) OURS(utime)
OURS(closedir) OURS(opendir) OURS(readdir) OURS(rewinddir)
/* Terminals */
OURS(ioctl) OURS(isatty) OURS(tcgetattr) OURS(tcsendbreak) OURS(tcsetattr)
/* Processes */
OURS(signal) OURS(system) OURS(waitpid)
/* The machine */
OURS(geteuid) OURS(getgrgid) OURS(getgrnam) OURS(getpid) OURS(getpwnam) OURS(getpwuid) OURS(nl_langinfo)
OURS(gmtime) OURS(localtime) OURS(localtime_r) OURS(mktime)
PRAGMA(redefine_extname exit hook_exit)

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
/* wasi-libc gives a named pipe the number of a socket. */
#undef S_IFIFO
#define S_IFIFO 0x1000

int chmod(const char *, mode_t);
int chown(const char *, uid_t, gid_t);
int dup(int);
int fork(void);
uid_t geteuid(void);
int mkfifo(const char *, mode_t);
int mknod(const char *, mode_t, dev_t);
int mkstemp(char *);
int mkstemps(char *, int);
int pipe(int[2]);
char *realpath(const char *, char *);
mode_t umask(mode_t);

/* Only the child of a real fork reaches these. */
#define UNSUPPORTED (errno = ENOTSUP, -1)
#define dup2(...) UNSUPPORTED
#define execvp(...) UNSUPPORTED
#define kill(...) UNSUPPORTED
#define setpgrp(...) UNSUPPORTED
#define setsid() UNSUPPORTED
/* Tcl asks this of its standard descriptors, which are never its own kind of socket. */
#define getsockname(...) UNSUPPORTED
/* Only a table of functions for extensions names this. */
#define inet_ntoa(address) "0.0.0.0"
/* The zone is read at each use. */
#define tzset() ((void)0)
/* Its one use is for tcl_platform(user), which src/platform.rs fills in when it is read. */
#define getuid() ((uid_t)-1)
