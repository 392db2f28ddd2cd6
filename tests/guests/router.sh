#!/bin/sh
# A Cisco router, as far as RANCID's clogin can tell. It stands where `ssh` or `telnet` would.
ask() { stty -echo; printf 'Password: '; read -r word; stty echo; echo; }
ask
[ "$word" = plum-orbit ] || { echo '% Authentication failed'; exit 1; }
prompt='edge1>'
while printf '%s' "$prompt"; read -r line; do
  case $line in
    enable) ask; [ "$word" = fig-comet ] && prompt='edge1#' || echo '% Access denied' ;;
    'show version') echo 'Mock IOS Software, Version 15.2' ;;
    exit) exit ;;
  esac
done
