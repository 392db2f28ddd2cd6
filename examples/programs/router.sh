#!/bin/sh
# Stands in for a router's console. It pages its configuration, erases `--More--` with backspaces,
# and logs a message in the middle of a line.
page() {
  stty -icanon -echo
  printf ' --More-- '
  dd bs=1 count=1 >/dev/null 2>&1
  printf '\b\b\b\b\b\b\b\b\b\b          \b\b\b\b\b\b\b\b\b\b'
  stty icanon echo
}

show_configuration() {
  echo 'hostname edge'
  for port in $(seq 24); do
    printf 'interface Gi0/%s\n switchport access ' "$port"
    [ "$port" != 10 ] || echo '%LINK-3-UPDOWN: Interface Gi0/3, changed state to up'
    echo "vlan $((100 + port))"
    [ $((port % 7)) != 0 ] || page
  done
  echo end
}

while printf 'edge#' && read -r command; do
  case $command in
    'show running-config') show_configuration ;;
    exit) exit ;;
    *) echo '% Invalid input' ;;
  esac
done
