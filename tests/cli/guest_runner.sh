# shellcheck shell=dash
# Runs the cases that $CASES names, each in a shell of its own, and stops at the first that fails.
passed=0
for case in $CASES; do
    echo "at $(cut -d' ' -f1 /proc/uptime) s: $case"
    (
        set -ex
        $case
    ) >/tmp/log 2>&1
    # shellcheck disable=SC2181 # Inside an `if`, the subshell would ignore `set -e`.
    if [ $? != 0 ]; then
        echo "$case failed:"
        tail -n 40 /tmp/log /tmp/error
        poweroff -f
    fi
    passed=$((passed + 1))
done
echo "all $passed cases passed"
