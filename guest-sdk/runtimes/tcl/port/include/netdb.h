/* The host looks names up, when it connects. */
#pragma once
struct addrinfo;
struct hostent {
    char *h_name;
};
#define gethostbyname(...) ((struct hostent *)0)
#define gethostbyaddr(...) ((struct hostent *)0)
