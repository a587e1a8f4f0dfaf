# shellcheck shell=bash
# The frame of a shell test. Source it, define functions named test_*, and end with `run_tests "$@"`.
#
# Each test runs in a subshell under `set -euo pipefail`, in an empty scratch directory, and fails
# at its first failing command, at any sanitizer report, or after $test_seconds. Arguments select
# tests by a part of their name. scdc and scdcfs are on the PATH; $repo is the source tree.

repo=$PWD
build=$(realpath -- "${SCDC_BUILD:-build}")
test_seconds=${SCDC_TEST_SECONDS:-300}
export PATH="$build:$PATH:/usr/sbin:/sbin" LC_ALL=C.UTF-8
umask 022

fail() {
    local i
    for i in "${!FUNCNAME[@]}"; do
        [[ ${FUNCNAME[i]} != test_* ]] || printf 'line %s: ' "${BASH_LINENO[i - 1]}" >&2
    done
    printf '%s\n' "$*" >&2
    exit 1
}

# expect_equal ACTUAL WANTED
expect_equal() {
    [[ $1 == "$2" ]] || fail "got '$1', wanted '$2'"
}

# expect_that ARITHMETIC: give it values, not names, so that a failure shows them.
expect_that() {
    (($1)) || fail "not true: $1"
}

# expect_status STATUS COMMAND...: leaves what the command printed in $stdout and $stderr.
expect_status() {
    local wanted=$1 status=0
    shift
    "$@" >"$private/stdout" 2>"$private/stderr" || status=$?
    stdout=$(tr -d '\0' <"$private/stdout" | tail -c 1000000)
    stderr=$(<"$private/stderr")
    [[ $status == "$wanted" || ($wanted == failure && $status != 0 && $status -lt 99) ]] ||
        fail "'$*' exited with $status, not $wanted: $stderr"
}

# expect_error REGEX COMMAND...: the command fails, without crashing, and says why.
expect_error() {
    local pattern=$1
    shift
    expect_status failure "$@"
    expect_match "$stderr" "$pattern"
}

# expect_match TEXT REGEX
expect_match() {
    [[ $1 =~ $2 ]] || fail "'$1' does not match '$2'"
}

# expect_said REGEX: the last expect_status printed this, on either stream.
expect_said() {
    expect_match "$stdout"$'\n'"$stderr" "$1"
}

# wait_until SECONDS COMMAND...
wait_until() {
    local deadline=$((SECONDS + $1))
    shift
    until "$@"; do
        ((SECONDS <= deadline)) || fail "still not true: $*"
        sleep 0.02
    done
}

# on_exit COMMAND...: runs when the test ends, however it ends; the last one given runs first.
on_exit() {
    printf '%s\n' "$(printf '%q ' "$@")" >>"$private/on_exit"
}

# as_user UID COMMAND...: runs with that number as user and group, and no other groups.
as_user() {
    setpriv --reuid="$1" --regid="$1" --clear-groups -- "${@:2}"
}

need_root() {
    ((EUID == 0)) || fail "this test must run as root"
}

# make_text SIZE [SEED]: prints exactly SIZE bytes of lines of made-up words.
make_text() {
    LC_ALL=C awk -v size="$1" -v seed="$((${2:-1} + ${SCDC_TEST_SEED:-0} * 1000))" 'BEGIN {
        n = split("a the in or ka mi ne st ul ve qu on ar ish ing ed", part)
        for (i = 0; i < 4096; i++)
            for (j = i + 1; j > 0; j = int(j / n)) word[i] = word[i] part[j % n + 1]
        srand(seed)
        while (size > 0) {
            line = word[int(rand() * 200)]
            for (i = int(rand() * 14); i > 0; i--)
                line = line (rand() < 0.1 ? ", " : " ") word[int(4096 ^ rand())]
            printf "%s", substr(line ".\n", 1, size)
            size -= length(line) + 2
        }
    }'
}

# make_tree DIR [SEED]: about 1 MB of text, data that is not text, links and nested directories.
make_tree() {
    local seed=${2:-1} i
    mkdir -p "$1"/{docs/deep,empty}
    for i in 1 2 3 4 5 6; do
        make_text $((i * i * i * 2000)) $((seed * 10 + i)) >"$1/docs/text$i"
    done
    make_text 100000 "$seed" | gzip -n >"$1/docs/deep/packed.gz"
    printf 'no last newline' >"$1/docs/deep/short"
    : >"$1/nothing"
    ln -s docs/text1 "$1/symbolic"
    ln "$1/docs/text2" "$1/hard"
}

# describe_tree DIR: everything that a copy of DIR should keep, as text.
describe_tree() (
    cd "$1" || exit
    find . -type d -printf '%p %M %U:%G %T@\n' -o -printf '%p %M %U:%G %T@ %n %s %l\n' | sort
    find . -type f -print0 | sort -z | xargs -0r md5sum
    find . -print0 | sort -z | xargs -0 getfattr -hd -m '^user\.|^system\.posix_acl' -e hex
)

# expect_same_tree DIR DIR
expect_same_tree() {
    describe_tree "$1" >"$private/first"
    describe_tree "$2" >"$private/second"
    diff -a "$private/first" "$private/second" >&2 || fail "$1 and $2 differ"
}

# stat_field TARGET NAME: one number from `scdc stat --json`.
stat_field() {
    scdc stat --json "$1" | grep -oP "\"$2\": *\\K[0-9]+"
}

# Prints what went wrong out of the test's sight, and fails if anything did.
check_reports() {
    local report status=0
    for report in "$private"/sanitizer.* "$private"/failure; do
        if [[ -s $report ]]; then
            cat "$report" >&2
            status=1
        fi
    done
    return $status
}

# Ends the test's processes, which share a process group, and then undoes what it set up.
finish_test() {
    local status=0 step
    [[ -n $test_pid ]] || return 0
    kill -KILL -- "-$test_pid" "-$timer_pid" 2>/dev/null
    test_pid=
    while IFS= read -r step; do
        eval "$step" || status=1
    done < <(tac "$private/on_exit")
    check_reports || status=1
    chmod -R u+rwx "$scratch" 2>/dev/null
    rm -rf --one-file-system "$scratch" "$private"
    return $status
}

start_test() {
    local sanitizer="log_path=$private/sanitizer:exitcode=99"
    export ASAN_OPTIONS="${ASAN_OPTIONS:-}:$sanitizer" TSAN_OPTIONS="${TSAN_OPTIONS:-}:$sanitizer"
    export UBSAN_OPTIONS="${UBSAN_OPTIONS:-}:$sanitizer:print_stacktrace=1"
    set +m -eEuo pipefail
    shopt -s inherit_errexit
    trap 'echo "${BASH_SOURCE[0]##*/}:$LINENO: status $?: $BASH_COMMAND" >&2' ERR
    cd "$scratch"
    "$1"
}

run_test() {
    local status
    scratch=$(mktemp -d "${TMPDIR:-/tmp}/scdc-test.XXXXXX") || exit
    private=$(mktemp -d "${TMPDIR:-/tmp}/scdc-test.XXXXXX") || exit
    chmod 755 "$scratch"
    chmod 1777 "$private"
    : >"$private/on_exit"
    set -m
    start_test "$1" </dev/null &
    test_pid=$!
    (
        sleep "$test_seconds"
        echo "no result after $test_seconds seconds" >"$private/failure"
        kill -KILL -- "-$test_pid"
    ) &
    timer_pid=$!
    disown "$timer_pid"
    set +m
    wait "$test_pid"
    status=$?
    finish_test || status=1
    return $status
}

run_tests() {
    local name start test_pid='' timer_pid='' ran=0 failed=0 pattern
    pattern=$(IFS='|' && echo "${*:-.}")
    set +e
    trap 'finish_test; exit 130' INT TERM HUP
    for name in $(compgen -A function test_ | grep -E -- "$pattern"); do
        ran=$((ran + 1))
        # Not in a condition: that would turn `set -e` off inside the test.
        start=$SECONDS
        run_test "$name"
        case $? in
        0) echo "ok      $name ($((SECONDS - start)) s)" ;;
        *) echo "FAILED  $name" && failed=$((failed + 1)) ;;
        esac
    done
    ((ran > 0)) || fail "no test ran"
    ((failed == 0))
}

export repo
