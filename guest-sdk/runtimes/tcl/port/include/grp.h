#pragma once
/* Laid out as struct passwd is. */
struct group {
    char *gr_name, *gr_unused;
    gid_t gr_gid;
};
struct group *getgrnam(const char *);
struct group *getgrgid(gid_t);
