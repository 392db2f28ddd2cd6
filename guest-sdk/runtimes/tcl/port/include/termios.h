/* As much of Linux's as Tcl and Expect use. */
#pragma once
typedef unsigned char cc_t;
typedef unsigned speed_t;
struct termios {
    unsigned c_iflag, c_oflag, c_cflag, c_lflag;
    cc_t c_cc[32];
};
struct winsize {
    unsigned short ws_row, ws_col, ws_xpixel, ws_ypixel;
};

#define VTIME 5
#define VMIN 6
#define VSTART 8
#define VSTOP 9

#define IGNBRK 01
#define IXON 02000
#define IXANY 04000
#define IXOFF 010000
#define ECHO 010

#define CBAUD 010017
#define CSIZE 060
#define CS5 0
#define CS6 020
#define CS7 040
#define CS8 060
#define CSTOPB 0100
#define CREAD 0200
#define PARENB 0400
#define PARODD 01000
#define CMSPAR 010000000000
#define CRTSCTS 020000000000

#define B0 0
#define B50 01
#define B75 02
#define B110 03
#define B134 04
#define B150 05
#define B200 06
#define B300 07
#define B600 010
#define B1200 011
#define B1800 012
#define B2400 013
#define B4800 014
#define B9600 015
#define B19200 016
#define B38400 017
#define B57600 010001
#define B115200 010002
#define B230400 010003
#define B460800 010004
#define B500000 010005
#define B576000 010006
#define B921600 010007
#define B1000000 010010
#define B1152000 010011
#define B1500000 010012
#define B2000000 010013
#define B2500000 010014
#define B3000000 010015
#define B3500000 010016
#define B4000000 010017
#define cfgetospeed(modes) ((modes)->c_cflag & CBAUD)
#define cfsetospeed(modes, speed) ((modes)->c_cflag = (modes)->c_cflag & ~CBAUD | (speed))
#define cfsetispeed cfsetospeed

#define TCSADRAIN 1
#define TIOCOUTQ 0x5411
#define TIOCGWINSZ 0x5413
#define TIOCSWINSZ 0x5414
#define TIOCMGET 0x5415
#define TIOCMSET 0x5418
#define TIOCM_DTR 0x002
#define TIOCM_RTS 0x004
#define TIOCM_CTS 0x020
#define TIOCM_CD 0x040
#define TIOCM_RNG 0x080
#define TIOCM_DSR 0x100

int tcgetattr(int, struct termios *);
int tcsetattr(int, int, const struct termios *);
int tcsendbreak(int, int);
#define ttyname(fd) ((char *)0)
