#!/bin/bash
# tests/run.sh counts every kind of failure. It runs here on a made-up tree, and builds nothing.

# shellcheck source=tests/support/check.sh
. tests/support/check.sh

run_runner() {
    env -u VARIANTS -u TEST_TIMEOUT MAKE=true "$@" "$repo/tests/run.sh"
}

test_only_threaded_tests_also_run_under_tsan() {
    mkdir -p tests/a
    touch tests/a/{simple,threads}_test.sh
    expect_status 0 run_runner
    expect_match "$stdout" $'\n5 passed, 0 failed$'
}

test_exit_statuses_timeouts_and_sanitizer_reports_are_failures() {
    mkdir -p tests/a
    echo 'echo the cause; exit 3' >tests/a/status_test.sh
    echo 'sleep 60' >tests/a/slow_test.sh
    cat >tests/a/report_test.sh <<'END'
path=${ASAN_OPTIONS#log_path=}
echo 'ERROR: AddressSanitizer' >"${path%%:*}.1"
END
    expect_status 1 run_runner VARIANTS=plain TEST_TIMEOUT=3
    expect_said 'status_test.sh: exit status 3.*the cause'
    expect_said 'slow_test.sh: timed out'
    expect_said 'report_test.sh: sanitizer report'
    expect_match "$stdout" $'\n0 passed, 3 failed$'
}

test_running_no_test_is_a_failure() {
    expect_status 1 run_runner
}

run_tests "$@"
