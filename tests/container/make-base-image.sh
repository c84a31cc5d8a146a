#!/bin/sh
# Make a stand-in for the Dockerfile's base image from Debian's packages, for a machine that reaches
# no image registry. It needs root and debootstrap. Usage: make-base-image.sh ENGINE NAME [MIRROR]
set -eu
engine=$1 name=$2
shift 2
root=$(mktemp -d)
trap 'rm -rf --one-file-system "$root"' EXIT
chmod 755 "$root"

# Debian 12 has Python 3.11, as the real image has.
debootstrap --variant=minbase --include=ca-certificates,python3-venv,python-is-python3 \
  bookworm "$root" "$@"
rm -rf "$root"/var/cache/apt/archives/*.deb "$root"/var/lib/apt/lists/*

# Such a machine often gets its packages through a mirror with a certificate authority of its own.
certificates=/etc/ssl/certs/ca-certificates.crt
[ ! -f $certificates ] || cp $certificates "$root$certificates"

tar -C "$root" -c . | "$engine" import \
  --change "ENV PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin" \
  --change "ENV LANG=C.UTF-8" \
  --change "ENV PIP_CERT=$certificates" \
  --change "ENV NODE_EXTRA_CA_CERTS=$certificates" \
  - "$name"
