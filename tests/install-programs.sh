#!/bin/sh
# Make sure that the tests have their browsers, services and a C compiler. They look in the same places.
set -eu
has() { command -v "$1" >/dev/null; }

browser= others=
[ -n "${CHROMIUM:-}" ] || has chromium || has chromium-browser || has google-chrome || browser=chromium
has initdb || ls /usr/lib/postgresql/*/bin/initdb >/dev/null 2>&1 || others=postgresql
has redis-server || others="$others redis-server"
has firefox-esr || has firefox || others="$others firefox-esr"
has mapserv || others="$others mapserver-bin"
has nginx || has /usr/sbin/nginx || others="$others nginx"
has openssl || others="$others openssl"
has cc || others="$others gcc libc6-dev"

if [ "$(id -u)" = 0 ] && grep -qs '^ID=debian' /etc/os-release; then
  # The tests prefer the headless shell, which is faster.
  [ -n "${CHROMIUM:-}" ] || has chromium-headless-shell || browser="$browser chromium-headless-shell"
  [ -n "$browser$others" ] || exit 0
  apt-get update -qq
  DEBIAN_FRONTEND=noninteractive apt-get install -y -qq $browser $others
  exit 0
fi
[ -z "$browser" ] || [ "${1:-}" = --without-playwright ] || .venv/bin/playwright install chromium
if [ -n "$others" ]; then
  echo "The tests need $others. Installing that takes an administrator's rights." >&2
  if has apt-get; then
    sudo apt-get update -qq
    sudo apt-get install -y -qq $others
  else
    echo "Install them, with initdb, redis-server, firefox, mapserv, nginx, openssl and cc on the PATH." >&2
    exit 1
  fi
fi
