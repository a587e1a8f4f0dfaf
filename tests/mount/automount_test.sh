#!/bin/bash
# Commands that are given a mount point which is only mounted when it is used.
. tests/support/mount.sh

# A store with one file, which gets mounted when `mnt` is first opened.
set_up_automount() {
    need_root
    mkdir tree mnt
    echo text >tree/file
    scdc import tree store >/dev/null
    detach_on_exit mnt
    "$build/tests/mount/on_open" mnt scdcfs store mnt >watching &
    wait_until 30 test -s watching
}

test_stat_mounts_it() {
    set_up_automount
    expect_equal "$(stat_field mnt files)" 1
    scdc umount mnt
}

test_check_mounts_it() {
    set_up_automount
    expect_status 0 scdc check mnt
    expect_said '5 bytes checked: no damage'
    scdc umount mnt
}

test_optimize_mounts_it() {
    set_up_automount
    scdc optimize --index mnt
    expect_that "$(stat_field mnt index_bytes) > 0"
    scdc umount mnt
}

test_backup_mounts_it() {
    set_up_automount
    scdc backup mnt backup
    expect_equal "$(scdc cat backup file)" text
    scdc umount mnt
}

test_umount_does_not_mount_it() {
    set_up_automount
    expect_error 'mnt is not an scdcfs mount point' scdc umount mnt
    if is_mounted mnt; then fail "it was mounted"; fi
}

run_tests "$@"
