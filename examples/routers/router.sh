#!/bin/sh
# Stands in for a router, named by its argument. It counts the commands of its one session.
stty -echo
printf 'Password: '
read -r password
stty echo
echo
[ "$password" = plum-orbit ] || exit 1

count=0
while printf 'edge#' && read -r command; do
  count=$((count + 1))
  case $command in
    'show run') printf 'hostname %s\n! command %s\nusername admin password %s\n' "$1" "$count" "$password" ;;
    reload) echo 'Going down.' && exit ;;
    *) echo '% Invalid input' ;;
  esac
done
