#!/bin/bash
# What the test scripts share. They run under `set -e`, so the first check that fails ends them.

fail() {
    printf 'FAILED: %s\n' "$@"
    exit 1
}

# check WHAT PATTERN COMMAND...: the command succeeds, and its output matches the extended regular expression.
check() {
    local output
    output=$("${@:3}" 2>&1) || fail "$1" "\`${*:3}\` ended with status $?:"$'\n'"$output"
    [[ $output =~ $2 ]] || fail "$1" "\`${*:3}\` did not say \`$2\`:"$'\n'"$output"
    echo "ok: $1"
}

# not COMMAND...
not() {
    ! "$@"
}

# eventually PATTERN COMMAND...: waits until its output matches, for about a minute at most, and prints it.
eventually() {
    local output deadline=$((SECONDS + 60))
    until output=$("${@:2}" 2>&1) && [[ $output =~ $1 ]]; do
        ((SECONDS < deadline)) || { echo "$output" && return 1; }
        sleep 0.3
    done
    echo "$output"
}

# await WHAT PATTERN COMMAND...: a check of something that takes a while.
await() {
    check "$1" "$2" eventually "${@:2}"
}
