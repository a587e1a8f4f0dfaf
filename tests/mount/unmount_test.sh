#!/bin/bash
# Unmounting, when a mount has more than one place, its place has another mount, or its daemon dies.
. tests/support/mount.sh

# is_asking PID: the process waits for an answer from a FUSE daemon.
is_asking() {
    [[ $(<"/proc/$1/wchan") =~ request_wait_answer|fuse ]]
}

has_stopped() {
    ! grep -q '^State:.[^T]' "/proc/$1"/task/*/status
}

# kill_daemon_under COMMAND...: the daemon dies with the command's first request unanswered.
kill_daemon_under() {
    local asker
    stat mnt >/dev/null # so that looking at the mount point needs no request
    kill -STOP "$daemon_pid"
    wait_until 30 has_stopped "$daemon_pid"
    "$@" &
    asker=$!
    wait_until 30 is_asking "$asker"
    { kill -KILL "$daemon_pid" && wait "$daemon_pid"; } 2>/dev/null || true
    wait "$asker"
}

test_a_signal_to_a_detached_daemon_spares_the_next_mount() {
    local old
    mount_store old
    old=$daemon_pid
    exec 3>mnt/open
    echo kept >&3
    detach mnt
    mount_store new 3>&-
    kill -STOP "$daemon_pid" # the old one must not need an answer from it
    wait_until 30 has_stopped "$daemon_pid"
    kill -TERM "$old"
    wait "$old"
    kill -CONT "$daemon_pid"
    echo text >mnt/file
    unmount_store
    expect_equal "$(scdc cat new file) $(scdc cat old open)" 'text kept'
}

test_a_signal_to_a_detached_daemon_logs_nothing() {
    mount_store
    exec 3>mnt/open
    detach mnt
    kill -TERM "$daemon_pid"
    await_daemon
    expect_equal "$(daemon_log)" ''
}

test_a_signal_spares_a_filesystem_that_covers_the_mount() {
    mount_store
    mount_small_disk mnt 1m
    echo text >mnt/file
    kill -TERM "$daemon_pid"
    await_daemon
    expect_equal "$(<mnt/file)" text
}

test_the_last_of_two_places_waits_for_the_store_even_if_read_only() {
    need_root
    mount_store
    mkdir view
    detach_on_exit view
    mount --bind -o ro mnt view
    make_text 900000 | tee plain >mnt/file
    expect_status 0 timeout 30 scdc umount mnt
    expect_equal "$stderr" ''
    cmp plain view/file
    scdc umount view
    flock -n store/scdcfs-* true
    await_daemon
}

test_a_mount_that_lives_on_out_of_sight_is_not_waited_for() {
    local holder
    need_root
    mount_store
    echo text >mnt/file
    unshare --mount --propagation private sh -c ': >copied; exec sleep 600' &
    holder=$!
    wait_until 30 test -e copied
    expect_status 0 timeout 30 scdc umount mnt
    expect_match "$stderr" 'store stays in use.*namespace'
    if is_mounted mnt; then fail "still mounted"; fi
    kill "$holder"
    await_daemon
    expect_equal "$(scdc cat store file)" text
}

test_a_daemon_that_dies_under_scdc_umount_leaves_no_mount() {
    mount_store
    echo text >mnt/file
    kill_daemon_under scdc umount mnt
    if is_mounted mnt; then fail "still mounted"; fi
    expect_equal "$(scdc cat store file)" text
}

test_a_daemon_that_dies_under_a_new_mount_is_replaced() {
    mount_store
    echo text >mnt/file
    kill_daemon_under scdcfs store mnt
    expect_equal "$(<mnt/file)" text
    scdc umount mnt
    if is_mounted mnt; then fail "the dead mount is still there"; fi
}

run_tests "$@"
