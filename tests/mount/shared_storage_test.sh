#!/bin/bash
# Two bindfs views of one directory share no locks, as two hosts may not.
. tests/support/two_hosts.sh

start_clients() {
    local client
    mkdir server a b
    for client in a b; do
        detach_on_exit "$client"
        bindfs --no-allow-other -o attr_timeout=0,entry_timeout=0 server "$client"
    done
}

test_a_writer_on_the_server_turns_away_one_on_a_client() {
    start_clients
    mount_store server/store
    save mnt/one 1
    mkdir other
    detach_on_exit other
    expect_error "busy: process $daemon_pid on" scdcfs a/store other
    save mnt/two 2
    unmount_store
    expect_all_saved server/store
}

test_of_writers_that_start_together_one_gets_in() {
    local client
    start_clients
    mount_store a/store
    unmount_store
    for client in a b; do
        mkdir "mnt-$client"
        detach_on_exit "mnt-$client"
        scdcfs "$client/store" "mnt-$client" 2>>refusals &
    done
    wait
    expect_equal "$(grep -c 'is busy: process' refusals) $(wc -l <refusals)" '1 1'
    for client in a b; do
        if is_mounted "mnt-$client"; then scdc umount "mnt-$client"; fi
    done
}

test_a_file_of_another_writer_stops_this_one_and_is_never_deleted() {
    local before
    start_clients
    allow_log 'another writer has made 9000000123456789.seg|cannot save everything'
    mount_on north a/store mnt
    save mnt/one 1
    before=$(ls -v server/store/[0-9]*)
    echo foreign >b/store/9000000123456789.seg
    expect_error 'Input/output' sync mnt/one
    expect_error 'Input/output' scdc optimize mnt
    fusermount3 -u mnt
    expect_status 2 wait "$daemon_pid"
    expect_equal "$(ls -v server/store/[0-9]*)" "$before"$'\n'server/store/9000000123456789.seg
}

test_a_writer_notices_that_the_last_one_is_still_at_work() {
    allow_log 'another writer has added to|cannot save everything'
    mount_store store mnt lease=60
    save mnt/one 1
    cp -a store blind
    rm blind/lease-*
    mount_store blind other lease=60
    save mnt/two 2
    cat "$(largest_segment store)" 1<>"$(largest_segment blind)"
    expect_error 'Input/output' mkdir other/new
    kill_daemon other
    unmount_store
    expect_all_saved blind
}

# end_side HOW MOUNTPOINT
end_side() {
    case $1 in
    killed) kill_daemon "$2" ;;
    closed) unmount_store "$2" ;;
    esac
}

# fork_store HOW HOW: two writers that cannot see each other, whose files then meet in ./store.
fork_store() {
    rm -rf store blind saved
    mount_store store mnt lease=60
    save mnt/shared 1
    cp -a store blind
    rm blind/lease-*
    mount_store blind other lease=60
    save mnt/north 2
    save other/south 3
    end_side "$1" mnt
    end_side "$2" other
    cp -n blind/[0-9]* store/
}

# holders_of FILE: the stores in which it is whole.
holders_of() {
    local side
    for side in store store/fork-1; do
        if scdc cat "$side" "$1" 2>/dev/null | cmp -s - "saved/$1"; then echo "$side"; fi
    done
}

test_a_fork_is_reported_and_both_sides_are_kept() {
    local ends
    mkdir mnt
    for ends in 'killed killed' 'killed closed' 'closed killed' 'closed closed'; do
        fork_store "${ends% *}" "${ends#* }"
        expect_error 'has forked.*--repair' scdcfs store mnt
        expect_status 1 scdc check store
        expect_said 'forked'
        expect_status 0 scdc check --repair store
        expect_said 'store/fork-1'
        expect_equal "$(holders_of shared)" $'store\nstore/fork-1'
        expect_equal "$( (holders_of north && holders_of south) | sort)" $'store\nstore/fork-1'
        expect_status 0 scdc check store/fork-1
        mount_store
        save mnt/later 4
        unmount_store
        expect_status 0 scdc check store
    done
}

# Release 1.0.0 locks the identity file alone.
test_a_writer_of_the_first_release_is_noticed_in_a_store_with_a_linked_copy() {
    mount_store
    unmount_store
    cp -al store copy
    expect_error 'busy: process' flock store/scdcfs-* scdc optimize store
    scdc optimize store
}

test_a_linked_copy_of_a_store_that_is_being_written_is_no_fork() {
    mount_store store mnt lease=60
    save mnt/one 1
    cp -al store copy
    rm copy/lease-*
    mount_store copy other lease=60
    save other/two 2
    echo text | dd of=mnt/unshared conv=fsync status=none
    save other/three 3
    kill_daemon other
    unmount_store
    expect_all_saved copy
}

test_what_is_deleted_goes_after_a_grace_also_if_the_writer_leaves_first() {
    start_clients
    mount_on north a/store mnt
    head -c 3000000 /dev/urandom >mnt/garbage
    scdc optimize mnt
    rm mnt/garbage
    unmount_store
    expect_that "$(du -sb server/store | cut -f 1) > 3000000"
    mount_on north a/store mnt
    wait_until 30 is_small server/store
    unmount_store
}

is_small() {
    (($(du -sb "$1" | cut -f 1) < 1000000))
}

run_tests "$@"
