#!/bin/bash
# Builds and runs the tests; `make test` calls this from the top of the repository.
#
# A test is tests/DIR/NAME_test.c or NAME_test.sh, at any depth, and passes by exiting with 0 and
# causing no sanitizer report in any process that it starts. Each runs plain and under ASan and
# UBSan; those with "threads" or "model" in their names also run under TSan.
#
#   ONLY=REGEX             run the tests whose paths match
#   VARIANTS='plain asan'  run these variants only
#   TEST_TIMEOUT=SECONDS   the time that one test may take
#   TEST_JOBS=N            how many tests run at once
set -uo pipefail
shopt -s nullglob globstar

LOGS=build/test-logs
read -ra make <<<"${MAKE:-make}"
read -ra variants <<<"${VARIANTS:-plain asan tsan}"

build_directory() {
    if [[ $1 == plain ]]; then echo build; else echo "build/$1"; fi
}

tests_of() {
    local variant=$1 test
    for test in tests/**/*_test.sh tests/**/*_test.c; do
        [[ $test =~ ${ONLY:-.} ]] || continue
        [[ $variant != tsan || ${test##*/} =~ threads|model ]] || continue
        # What gets installed is always the plain build.
        [[ $variant == plain || $test != tests/install/* ]] || continue
        echo "$test"
    done
}

build_for() {
    local variant=$1 test targets=()
    for test in "${@:2}"; do
        case $test in
        tests/install/*) targets+=(all) ;;
        *.sh) targets+=(helpers) ;;
        *.c) targets+=("$(build_directory "$variant")/${test%.c}") ;;
        esac
    done
    echo "Building the $variant tests"
    "${make[@]}" VARIANT="${variant#plain}" programs "${targets[@]}"
}

# Runs one test. Leaves its output in a .log file, and a .passed file beside it if it passed.
run_test() {
    local variant=$1 test=$2 start=$SECONDS status=0 command build reports
    local log=$LOGS/$variant/${test#tests/}
    build=$(build_directory "$variant")
    mkdir -p "${log%/*}"
    if [[ $test == *.sh ]]; then command=(bash "$test"); else command=("$build/${test%.c}"); fi
    # gcc 12's sanitizers cannot cope with the address randomisation of recent kernels.
    [[ $variant == plain ]] || command=("${unrandomised[@]}" "${command[@]}")
    # Otherwise a namespace that one test makes would keep the mounts of another alive.
    command=("${isolated[@]}" "${command[@]}")

    # Reports go to files, so that those of daemons, and of processes that run as another user, count.
    reports=$(mktemp -d) && chmod 1777 "$reports"
    SCDC_BUILD=$build \
        ASAN_OPTIONS="log_path=$reports/asan:${ASAN_OPTIONS:-}" \
        UBSAN_OPTIONS="log_path=$reports/ubsan:print_stacktrace=1:${UBSAN_OPTIONS:-}" \
        TSAN_OPTIONS="log_path=$reports/tsan:second_deadlock_stack=1:${TSAN_OPTIONS:-}" \
        env -u MAKEFLAGS -u MAKELEVEL -u MAKE -u ONLY \
        timeout --kill-after=20 "${TEST_TIMEOUT:-900}" "${command[@]}" </dev/null >"$log.log" 2>&1 &
    trap 'kill $! 2>/dev/null; wait; rm -rf "$reports"; exit 1' TERM
    wait $! || status=$?

    local reason=
    ((status == 0)) || reason="exit status $status"
    ((status != 124)) || reason='timed out'
    cat /dev/null "$reports"/* >>"$log.log"
    ! grep -qE 'ERROR:|SUMMARY:|FATAL:|runtime error' /dev/null "$reports"/* || reason='sanitizer report'
    rm -rf "$reports"
    if [[ -z $reason ]]; then
        touch "$log.passed"
        printf 'ok    %-5s %s (%d s)\n' "$variant" "$test" $((SECONDS - start))
    else
        printf 'FAIL  %-5s %s: %s\n' "$variant" "$test" "$reason"
    fi
}

stop_tests() {
    local running
    mapfile -t running < <(jobs -p)
    kill "${running[@]}" 2>/dev/null
    wait
    exit 130
}

summarise() {
    local run log passed=0 failed=0
    for run in "${runs[@]}"; do
        log=$LOGS/${run%% *}/${run#* tests/}
        if [[ -e $log.passed ]]; then
            passed=$((passed + 1))
        else
            failed=$((failed + 1))
            printf '\n==== The end of %s\n' "$log.log"
            tail -n 60 "$log.log"
        fi
    done
    printf '\n%d passed, %d failed\n' "$passed" "$failed"
    ((passed > 0 && failed == 0))
}

unrandomised=(setarch "$(uname -m)" -R)
"${unrandomised[@]}" true 2>/dev/null || unrandomised=()
isolated=(unshare --mount --propagation private)
"${isolated[@]}" true 2>/dev/null || isolated=()

runs=()
for variant in "${variants[@]}"; do
    mapfile -t tests < <(tests_of "$variant")
    ((${#tests[@]})) || continue
    build_for "$variant" "${tests[@]}" || exit 1
    runs+=("${tests[@]/#/$variant }")
done

rm -rf "$LOGS"
trap stop_tests INT TERM
slots=${TEST_JOBS:-$(nproc)}
for run in "${runs[@]}"; do
    while (($(jobs -pr | wc -l) >= slots)); do wait -n; done
    run_test "${run%% *}" "${run#* }" &
done
wait
summarise
