#!/usr/bin/env -S sh #
# Install what the tests need, then run pytest with the arguments given.
# Every line ends in a comment, which takes the carriage return of a copy with Windows line ends.
command -v python3 >/dev/null && exec python3 "$(dirname "$(readlink -f "$0")")/_run_tests.py" "$@" #
echo "error: python3 is missing; run \`sudo apt-get update && sudo apt-get install python3\`" >&2 #
exit 2 #
