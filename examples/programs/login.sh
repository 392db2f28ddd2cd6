#!/bin/sh
# Stands in for a machine to log in to. The user is alice, and the password opensesame.
printf 'login: '
read -r user
stty -echo
printf 'Password: '
read -r password
stty echo
echo
if [ "$user/$password" != alice/opensesame ]; then
  echo 'Login incorrect'
  exit 1
fi
PS1='$ ' exec sh
