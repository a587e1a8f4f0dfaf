#!/bin/bash
# Owners, groups and the special mode bits work as on ext4.
. tests/support/mount.sh

mount_for_all() {
    need_root
    mount_store store mnt allow_other,suid
    chmod 777 mnt
}

test_modes_are_enforced() {
    mount_for_all
    as_user 1001 sh -c 'umask 077; echo secret >mnt/file; mkdir mnt/directory'
    expect_equal "$(stat -c '%a %u %g' mnt/file mnt/directory)" $'600 1001 1001\n700 1001 1001'
    expect_error 'Permission denied' as_user 1002 cat mnt/file
    expect_error 'Permission denied' as_user 1002 ls mnt/directory
    expect_error 'Permission denied' as_user 1002 setfattr -n user.x -v 1 mnt/file
    expect_error 'not permitted' as_user 1002 chmod 666 mnt/file
    expect_error 'not permitted' as_user 1001 chown 1002 mnt/file
    unmount_store
}

test_a_supplementary_group_grants_access() {
    mount_for_all
    install -d -m 770 -g 2000 mnt/team
    expect_error 'Permission denied' as_user 1001 touch mnt/team/file
    setpriv --reuid=1001 --regid=1001 --groups=1999,2000 \
        sh -c 'echo text >mnt/team/file && chgrp 2000 mnt/team/file && chmod g+s mnt/team/file'
    expect_equal "$(stat -c '%a %u %g' mnt/team/file)" '2644 1001 2000'
    unmount_store
}

test_a_set_gid_directory_passes_on_its_group() {
    mount_for_all
    install -d -m 2777 -g 2000 mnt/team
    as_user 1001 sh -c 'cd mnt/team; touch file; mkdir directory; ln -s file link'
    kill_daemon
    mount_for_all
    expect_equal "$(stat -c '%a %g' mnt/team/*)" $'2755 2000\n644 2000\n777 2000'
    unmount_store
}

test_a_sticky_directory_protects_others_files() {
    mount_for_all
    chmod 1777 mnt
    as_user 1001 touch mnt/mine
    as_user 1002 touch mnt/theirs
    expect_error 'not permitted' as_user 1002 rm -f mnt/mine
    expect_error 'not permitted' as_user 1002 mv -f mnt/theirs mnt/mine
    as_user 1001 rm mnt/mine
    unmount_store
}

test_set_id_bits_drop_when_a_file_changes() {
    local change
    mount_for_all
    for change in 'echo more >>mnt/file' ': >mnt/file' 'truncate -s 1 mnt/file' \
        'fallocate -p -l 2 mnt/file'; do
        echo text >mnt/file
        chmod 6777 mnt/file
        as_user 1001 sh -c "$change"
        expect_equal "$change: $(stat --cached=never -c %a mnt/file)" "$change: 777"
    done
    chmod 6777 mnt/file
    chown 1001 mnt/file
    expect_equal "$(stat -c %a mnt/file)" 777
    unmount_store
}

test_only_those_who_may_write_the_store_may_optimize() {
    mount_for_all
    cp "$(command -v scdc)" .
    expect_error 'not permitted|denied|owner' as_user 1001 ./scdc optimize mnt
    unmount_store
}

run_tests "$@"
