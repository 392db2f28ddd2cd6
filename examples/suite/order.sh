#!/bin/sh
# The program under test: it orders a pizza, with `dialog`.
export TERM=xterm LC_ALL=C.UTF-8 DIALOGRC=/dev/null
ask() { dialog --colors --output-fd 3 --backtitle "Pizza, at $(date +%T)" "$@" 3>&1 >/dev/tty; }

size=$(ask --menu 'Which size?' 11 36 3 small '20 cm' medium '28 cm' large '36 cm') || exit 1
ask --yesno "Order a \Z1$size\Zn pizza?" 6 36 || exit 1
clear
echo "Ordered: $size"
