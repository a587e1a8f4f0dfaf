#!/bin/bash
# scdc import cannot keep ACLs, and gives nobody more access than they did.
. tests/support/mount.sh

# imported_mode MODE ACL: of a file that was given both.
imported_mode() {
    rm -rf tree store out
    mkdir tree
    install -m "$1" /dev/null tree/file
    setfacl -m "$2" tree/file
    scdc import tree store 2>said || expect_equal $? 2
    scdc extract store out
    stat -c %a out/file
}

test_the_mode_loses_only_what_it_must_and_a_message_says_so() {
    expect_equal "$(imported_mode 600 u:1234:rw)" 600
    expect_match "$(<said)" 'tree/file: given mode 0600 in place of 0660: without its ACL'
    expect_equal "$(imported_mode 644 u:1234:rw)" 644
    expect_equal "$(imported_mode 644 u:1234:-)" 600
    expect_equal "$(imported_mode 644 g:1234:-)" 640
    expect_equal "$(imported_mode 666 u:1234:rw,m::r)" 644
    expect_equal "$(imported_mode 755 "u:$EUID:-")" 755
    [[ $(<said) != *'given mode'* ]]
}

test_a_special_file_is_narrowed_without_proc() {
    need_root
    mkdir tree
    mkfifo -m 600 tree/shared
    mkfifo -m 664 tree/plain
    setfacl -m u:1234:rw tree/shared
    # The sanitizers need most of /proc, so only the process's own descriptors are hidden.
    # shellcheck disable=SC2016 # for the inner shell
    expect_status 2 unshare --mount sh -c 'mount -t tmpfs none /proc/$$/fd && exec scdc import tree store'
    scdc extract store out
    expect_equal "$(stat -c %a out/shared out/plain)" $'600\n664'
}

# Files, directories, FIFOs and devices of 1000:2000, with random ACLs.
make_random_acls() {
    local i name acl who
    RANDOM=$((1 + ${SCDC_TEST_SEED:-0}))
    mkdir tree
    touch tree/file{1..100}
    mkdir tree/directory{1..50}
    mkfifo tree/fifo{1..50}
    for i in {1..20}; do mknod "tree/null$i" c 1 3; done
    chown 1000:2000 tree/*
    for name in tree/*; do
        acl=u::$((RANDOM % 8)),g::$((RANDOM % 8)),o::$((RANDOM % 8)),m::$((RANDOM % 8 | RANDOM % 8))
        for who in u:1000 u:1001 u:1002 g:2000 g:2001 g:2002; do
            ((RANDOM % 3)) || acl+=,$who:$((RANDOM % 8 | RANDOM % 8))
        done
        setfacl --set "$acl" "$name"
    done
}

# What the kernel lets each user do in a directory, as a member of each set of groups.
list_access() {
    local user groups
    for user in 1000 1001 1002 1003; do
        for groups in 3000{,\,2000}{,\,2001}{,\,2002}; do
            setpriv --reuid=$user --regid=3000 --groups="$groups" find "$1" -mindepth 1 -maxdepth 1 \
                -readable -printf "$user $groups r %P\n" , -writable -printf "$user $groups w %P\n" , \
                -executable -printf "$user $groups x %P\n"
        done
    done | sort
}

test_the_kernel_allows_nobody_more_than_before() {
    need_root
    make_random_acls
    expect_status 2 scdc import tree store
    mount_store store mnt allow_other
    list_access tree >before
    list_access mnt >after
    unmount_store
    expect_equal "$(comm -13 before after | head)" ''
    expect_equal "$(grep ^1000 after)" "$(grep ^1000 before)"
    expect_that "$(grep -vc ^1000 after) > 1000"
}

test_the_top_directory_is_narrowed_too() {
    mkdir -m 700 tree
    setfacl -m u:1234:rwx tree
    expect_status 2 scdc import tree store
    mount_store
    expect_equal "$(stat -c %a mnt)" 700
    unmount_store
}

run_tests "$@"
