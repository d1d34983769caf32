#!/bin/sh
# Stands in for any program: notes how it was called, and fails if there is a file named `complaint`.
printf '%s\n' "${0##*/} $*" >>calls
if [ -f complaint ]; then
    read -r words <complaint
    printf '%s\n' "$words" >&2
    exit 1
fi
