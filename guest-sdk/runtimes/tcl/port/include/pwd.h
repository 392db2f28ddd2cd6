#pragma once
struct passwd {
    char *pw_name, *pw_dir;
    uid_t pw_uid;
};
struct passwd *getpwnam(const char *);
struct passwd *getpwuid(uid_t);
