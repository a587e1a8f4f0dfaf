#!/bin/bash
# A mount with -o ro,follow beside a writer on the same disk.
. tests/support/mount.sh

reads() {
    [[ $(cat "$1" 2>/dev/null) == "$2" ]]
}

test_follow_needs_ro() {
    mkdir mnt
    expect_error 'ro,follow' scdcfs store mnt -o follow
}

test_a_pass_through_a_file_sees_one_version() {
    mount_store
    make_text 600000 1 >old
    make_text 400000 2 >new
    dd if=old of=mnt/file conv=fsync status=none
    mount_store store copy ro,follow
    exec 3<copy/file
    head -c 1000 <&3 >got
    dd if=new of=mnt/file conv=fsync status=none
    scdc optimize mnt
    wait_until 5 cmp -s new copy/file
    cat <&3 >>got
    cmp old got
    exec 3<&-
    unmount_store copy
    unmount_store
}

test_an_open_file_outlives_its_name_and_its_segment() {
    mount_store
    mkdir mnt/directory
    make_text 300000 | tee text | dd of=mnt/directory/file conv=fsync status=none
    mount_store store copy ro,follow
    exec 3<copy/directory/file 4<copy/directory
    kill -STOP "$daemon_pid"
    rm -r mnt/directory
    echo new >mnt/new
    scdc optimize mnt
    kill -CONT "$daemon_pid"
    wait_until 5 reads copy/new new
    expect_equal "$(ls copy)" new
    expect_equal "$(scdc grep -c '' /dev/fd/3)" "$(grep -c '' text)"
    cmp text - <&3
    exec 3<&- 4<&-
    unmount_store copy
    unmount_store
}

test_a_backup_is_followed_from_one_run_to_the_next() {
    mount_store
    echo one >mnt/file
    scdc backup mnt backup
    mount_store backup copy ro,follow
    echo two >mnt/file
    scdc backup mnt backup
    wait_until 5 reads copy/file two
    scdc optimize mnt
    echo three >mnt/file
    scdc backup mnt backup
    wait_until 5 reads copy/file three
    unmount_store copy
    unmount_store
}

test_a_follower_that_cannot_go_on_says_so_and_recovers() {
    allow_log 'cannot follow.*missing|following .* again'
    mount_store
    echo one >mnt/file
    sync mnt/file
    mount_store store copy ro,follow
    kill -STOP "$daemon_pid"
    echo two >mnt/file
    scdc optimize mnt
    unmount_store
    mkdir away
    mv store/*.vocab away
    kill -CONT "$daemon_pid"
    wait_until 30 grep -q 'cannot follow' "$private/daemon.log"
    reads copy/file one
    mv away/* store
    wait_until 30 reads copy/file two
    unmount_store copy
}

# Each round replaces a file, and then moves a token between two names.
churn() {
    local round
    for ((round = 1; round <= $1; round++)); do
        yes "version $round of the text" | head -c 300000 >mnt/next || true
        mv mnt/next mnt/file
        mv "mnt/token$((1 - round % 2))" "mnt/token$((round % 2))"
        sync mnt
        ((round % 12)) || scdc optimize mnt
        sleep 0.05
    done
    echo over | dd of=mnt/over conv=fsync status=none
}

test_reads_and_searches_never_mix_two_states() {
    local writer
    mount_store
    echo 'version 0' >mnt/file
    echo token >mnt/token0
    sync mnt
    mount_store store copy ro,follow
    churn 48 &
    writer=$!
    until [[ -e copy/over ]]; do
        kill -0 "$writer" 2>/dev/null || wait "$writer"
        expect_equal "$(grep -o 'version [0-9]* ' copy/file | sort -u | tail -n +2)" ''
        expect_equal "$(scdc grep -h token copy)" token
    done
    expect_same_tree mnt copy
    unmount_store copy
    unmount_store
}

run_tests "$@"
