#!/bin/bash
# What a mount assumes of the process and the directories around it, and the options for those.
. tests/support/mount.sh

test_any_standard_stream_may_be_closed() {
    local closing
    mkdir mnt tree
    detach_on_exit mnt
    for closing in '<&-' '>&-' '2>&-' '<&- >&- 2>&-'; do
        sh -c "scdcfs store mnt $closing"
        echo "$closing" >>mnt/file
        expect_error busy scdcfs store tree
        sh -c "scdc umount mnt $closing && scdc optimize store $closing"
    done
    expect_status 0 scdc check store
    expect_equal "$(scdc cat store file | wc -l)" 4
    expect_error 'standard output' sh -c 'scdc cat store file >&-'
}

test_a_blocked_or_ignored_signal_is_not_inherited() {
    mkdir mnt
    detach_on_exit mnt
    env --block-signal=TERM --ignore-signal=CHLD scdcfs store mnt -f &
    wait_until 30 is_mounted mnt
    echo text >mnt/file
    kill -TERM $!
    wait $!
    expect_equal "$(scdc cat store file)" text
}

test_any_umask_leaves_a_store_that_its_owner_can_open() {
    need_root
    install -d -o 1001 -g 1001 home
    make_tree tree
    scdc import tree home/store
    chown -R 1001:1001 home
    as_user 1001 sh -c 'umask 777; scdc optimize home/store; scdc backup home/store home/backup'
    expect_status 0 as_user 1001 scdc check home/store
    expect_status 0 as_user 1001 scdc check home/backup
}

test_roots_work_on_a_users_store_stays_the_users() {
    need_root
    install -d -o 1001 -g 1002 home home/store home/imported
    mount_store home/store
    expect_equal "$(stat -c %u:%g mnt)" 1001:1002
    make_tree mnt/tree
    scdc backup mnt home/backup
    scdc import mnt/tree home/imported
    kill_daemon
    scdc optimize --index home/store
    scdc backup home/store home/backup
    scdc check --repair home/store
    expect_equal "$(find home -printf '%U:%G\n' | sort -u)" 1001:1002
    as_user 1001 scdc optimize home/store
    as_user 1001 scdc backup home/store home/backup
}

test_a_store_that_is_deleted_under_its_mount_says_so() {
    allow_log 'store accepts no more changes: its file .* has been deleted'
    allow_log 'cannot save everything'
    mount_store
    make_tree tree
    cp -a tree mnt/
    scdc optimize mnt
    echo late >mnt/late
    rm -r store
    expect_error 'Input/output' sync mnt/late
    expect_error 'Input/output' mkdir mnt/new
    expect_error 'stays mounted' scdc umount mnt
    expect_match "$(daemon_log)" 'has been deleted'
    find mnt -type f -exec dd if={} iflag=nocache count=0 status=none \;
    expect_same_tree tree mnt/tree
    expect_equal "$(<mnt/late)" late
    fusermount3 -u mnt
    expect_status 2 wait "$daemon_pid"
}

test_writing_goes_on_once_a_missing_file_is_put_back() {
    local vocabulary
    allow_log 'accepts no more changes'
    mount_store
    echo text >mnt/file
    vocabulary=$(echo store/*.vocab)
    mv "$vocabulary" away
    expect_error 'Input/output' sync mnt/file
    mv away "$vocabulary"
    sync mnt/file
    echo more >>mnt/file
    unmount_store
    expect_equal "$(scdc cat store file)" $'text\nmore'
}

# syncs_during COMMAND...: how often the daemon syncs a file meanwhile.
syncs_during() {
    strace -fq -e trace=fdatasync -o trace -p "$daemon_pid" &
    wait_until 30 grep -Eq 'TracerPid:\s+[1-9]' "/proc/$daemon_pid/status"
    "$@"
    kill $!
    wait $! || true
    grep -c 'fdatasync(' trace || true
}

change_names() {
    local i
    for i in 1 2 3 4 5 6 7 8 9 10; do
        mkdir "mnt/$1$i"
        mv "mnt/$1$i" "mnt/$1-$i"
    done
}

test_with_sync_or_dirsync_a_change_of_names_is_durable_on_return() {
    local option
    need_root
    mount_store
    expect_that "$(syncs_during change_names plain) < 10"
    for option in sync dirsync; do
        remount_store store mnt "$option"
        expect_that "$(syncs_during change_names "$option") >= 20"
    done
    unmount_store
}

test_hiding_the_files_of_the_mount_point_is_warned_of() {
    mkdir mnt
    touch mnt/.hidden
    detach_on_exit mnt
    expect_status 0 scdcfs store mnt
    expect_match "$stderr" 'mnt is not empty.*hidden'
    scdc umount mnt
    expect_status 0 scdcfs store mnt -o nonempty
    expect_equal "$stderr" ''
    scdc umount mnt
}

test_nocreate_refuses_a_missing_or_empty_store() {
    mkdir mnt empty
    detach_on_exit mnt
    expect_error 'missing.*No such' scdcfs missing mnt -o nocreate
    expect_error 'empty is empty' scdcfs empty mnt -o nocreate
    expect_equal "$(echo missing* empty/*)" 'missing* empty/*'
    mount_store
    remount_store store mnt nocreate
    unmount_store
}

test_uid_gid_and_umask_hold_for_reading_and_searching_alike() {
    need_root
    mount_store
    install -m 600 /dev/stdin mnt/file <<<secret
    remount_store store mnt allow_other,uid=1001,gid=1002,umask=027
    expect_equal "$(stat -c '%a %u %g' mnt mnt/file)" $'750 1001 1002\n750 1001 1002'
    expect_equal "$(as_user 1002 cat mnt/file)" secret
    expect_equal "$(as_user 1002 scdc grep secret mnt)" mnt/file:secret
    expect_error 'Permission denied' as_user 1003 scdc grep secret mnt
    remount_store
    expect_equal "$(stat -c '%a %u %g' mnt/file)" '600 0 0'
    unmount_store
    expect_error 'umask=8: expected an octal' scdcfs store mnt -o umask=8
    expect_error 'uid=-1: expected' scdcfs store mnt -o uid=-1
}

test_a_mount_with_another_name_is_still_found() {
    mount_store store mnt fsname=library
    expect_equal "$(findmnt -nro SOURCE mnt)" library
    echo text >mnt/file
    scdc backup mnt backup
    scdc optimize store
    expect_equal "$(scdc cat backup file)" text
    scdc umount mnt
    flock -n store true
    await_daemon
}

run_tests "$@"
