#!/bin/sh
# Install what the tests need, then run pytest with the arguments given.
set -eu

scripts=$(dirname "$(readlink -f "$0")")
if ! command -v python3 >/dev/null; then
    echo "error: python3 is missing; run \`sudo apt-get update && sudo apt-get install python3\`" >&2
    exit 2
fi
exec python3 "$scripts/_run_tests.py" "$@"
