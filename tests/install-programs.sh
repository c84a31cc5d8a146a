#!/bin/sh
# Make sure that the tests have Chromium, PostgreSQL and Redis. They look in the same places.
set -eu
has() { command -v "$1" >/dev/null; }

browser= servers=
[ -n "${CHROMIUM:-}" ] || has chromium || has chromium-browser || has google-chrome || browser=chromium
has initdb || ls /usr/lib/postgresql/*/bin/initdb >/dev/null 2>&1 || servers=postgresql
has redis-server || servers="$servers redis-server"
[ -n "$browser$servers" ] || exit 0

if [ "$(id -u)" = 0 ] && grep -qs '^ID=debian' /etc/os-release; then
  apt-get update -qq
  DEBIAN_FRONTEND=noninteractive apt-get install -y -qq $browser $servers
  exit 0
fi
[ -z "$browser" ] || .venv/bin/playwright install chromium
if [ -n "$servers" ]; then
  echo "The tests need $servers. Installing that takes an administrator's rights." >&2
  if has apt-get; then
    sudo apt-get update -qq
    sudo apt-get install -y -qq $servers
  else
    echo "Install PostgreSQL and Redis, with initdb and redis-server on the PATH." >&2
    exit 1
  fi
fi
