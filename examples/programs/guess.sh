#!/bin/sh
# Thinks of a number from 1 to 200, for as many games as the player likes.
again=y
while [ "$again" = y ]; do
  secret=$(($(od -An -N2 -tu2 /dev/urandom) % 200 + 1))
  echo 'I am thinking of a number from 1 to 200.'
  while printf 'Your guess? ' && read -r guess; do
    if [ "$guess" -lt "$secret" ]; then
      echo 'Too low.'
    elif [ "$guess" -gt "$secret" ]; then
      echo 'Too high.'
    else
      echo 'Right!'
      break
    fi
  done
  printf 'Play again? '
  read -r again
done
