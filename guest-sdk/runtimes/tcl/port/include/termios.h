/* As much of Linux's as Expect uses. */
#pragma once
struct termios {
    unsigned c_iflag, c_oflag, c_cflag, c_lflag;
    unsigned char c_cc[32];
};
struct winsize {
    unsigned short ws_row, ws_col, ws_xpixel, ws_ypixel;
};
#define VTIME 5
#define VMIN 6
#define ECHO 010
#define TCSADRAIN 1
#define TIOCGWINSZ 0x5413
#define TIOCSWINSZ 0x5414
int tcgetattr(int, struct termios *);
int tcsetattr(int, int, const struct termios *);
int tcsendbreak(int, int);
#define ttyname(fd) ((char *)0)
