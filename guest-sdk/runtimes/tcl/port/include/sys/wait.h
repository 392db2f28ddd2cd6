/* Tcl has its own macros for a status. */
#pragma once
#define WNOHANG 1
int waitpid(int, int *, int);
#define wait(status) waitpid(-1, status, 0)
