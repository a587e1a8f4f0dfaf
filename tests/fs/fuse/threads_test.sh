#!/bin/bash
# How the daemon's threads take requests.
. tests/support/mount.sh

count_switches() {
    cat "/proc/$1"/task/*/status | awk '/ctxt_switches/ { sum += $2 } END { print sum }'
}

all_threads_sleep() {
    ! grep -q '^State:.R' "/proc/$1"/task/*/status
}

# The store lies on a filesystem that stops answering, in the midst of one caller's requests. They
# come so fast that the worker who gets stuck is the one who lingers.
test_a_stuck_request_holds_up_no_other() {
    local round disk writer
    mkdir below remote
    detach_on_exit remote
    bindfs -f --no-allow-other below remote &
    disk=$!
    wait_until 30 is_mounted remote
    mount_store remote/store
    mkdir mnt/other
    for round in {1..5}; do
        (while [[ ! -e "enough$round" ]]; do : >mnt/file; done) &
        writer=$!
        sleep 0.1
        kill -STOP "$disk"
        sleep 0.1
        expect_error 'No such file' timeout 20 stat "mnt/other/missing$round"
        touch "enough$round"
        kill -CONT "$disk"
        wait "$writer"
    done
    unmount_store
}

test_an_idle_mount_sleeps() {
    local before
    make_tree tree
    mount_store
    cp -a tree mnt
    remount_store store mnt ro
    ls -lR mnt >/dev/null
    sleep 1
    before=$(count_switches "$daemon_pid")
    sleep 1
    expect_that "$(count_switches "$daemon_pid") - $before < 50"
    wait_until 10 all_threads_sleep "$daemon_pid"
    unmount_store
}

# The last close ends a detached mount, while the daemon is still reading the releases before it.
test_an_unmount_amid_requests_logs_nothing() {
    local round
    for round in {1..20}; do
        mount_store
        (
            for _ in {1..200}; do
                # shellcheck disable=SC2034 # it stays open until the subshell ends
                exec {held}>>mnt/file
            done
            detach mnt
        )
        await_daemon
    done
    expect_equal "$(daemon_log)" ''
}

test_one_thread_serves_many_callers() {
    local caller copies=()
    make_tree tree
    mount_store store mnt max_threads=1
    for caller in 1 2 3 4; do
        cp -a tree "mnt/$caller" &
        copies+=($!)
    done
    for caller in 1 2 3 4; do
        wait "${copies[caller - 1]}"
        expect_same_tree tree "mnt/$caller"
    done
    unmount_store
}

run_tests "$@"
