# shellcheck shell=bash
# Tests of one store through two clients of a shared filesystem, as from two hosts.
#
# Whoever sources this defines start_clients, which mounts the clients on ./a and ./b, and sets
# $delay to the seconds that one may take to see the other's changes.

# shellcheck source=tests/support/mount.sh
. tests/support/mount.sh

lease=4
delay=0

# mount_on HOST STORE MOUNTPOINT [OPTIONS]: as mount_store, under another host name.
mount_on() {
    need_root
    # shellcheck disable=SC2016 # for the inner shell
    local launcher=(unshare --uts sh -c 'echo "$0" >/proc/sys/kernel/hostname && exec "$@"' "$1")
    mount_store "$2" "$3" "${4:-lease=$lease}"
}

# save FILE SEED: writes and syncs a file, and keeps what it should hold in ./saved.
save() {
    mkdir -p saved
    make_text $((20000 + $2 * 3000)) "$2" >"saved/${1##*/}"
    dd if="saved/${1##*/}" of="$1" conv=fsync status=none
}

has() {
    cmp -s "saved/${1##*/}" "$1"
}

expect_all_saved() {
    local file
    for file in saved/*; do scdc cat "$1" "${file##*/}" | cmp - "$file"; done
    expect_status 0 scdc check "$1"
}

test_a_second_writer_is_refused_with_the_host_and_process_of_the_first() {
    start_clients
    mount_on north a/store mnt
    save mnt/one 1
    sleep "$delay"
    mkdir other
    detach_on_exit other
    expect_error "busy: process $daemon_pid on north" scdcfs b/store other
    expect_error "busy: process $daemon_pid on north" scdc optimize b/store
    save mnt/two 2
    unmount_store
    sleep "$delay"
    mount_on south b/store other
    save other/three 3
    unmount_store other
    expect_all_saved b/store
}

test_a_killed_writer_is_replaced_at_once_here_and_after_its_lease_elsewhere() {
    local start
    start_clients
    mount_on north a/store mnt lease=60
    save mnt/one 1
    kill_daemon
    start=$SECONDS
    mount_on north a/store mnt
    expect_that "$((SECONDS - start)) < 30"
    save mnt/two 2
    kill_daemon
    allow_log 'process [0-9]+ on north, which shows no sign of life'
    sleep "$delay"
    mount_on south b/store mnt
    expect_match "$(daemon_log)" 'no sign of life'
    save mnt/three 3
    scdc optimize mnt
    unmount_store
    expect_all_saved b/store
}

test_a_writer_that_was_held_up_past_its_lease_acknowledges_nothing_more() {
    local first
    start_clients
    allow_log 'no sign of life|on south has taken it over|another writer has made|cannot save everything'
    mount_on north a/store mnt
    first=$daemon_pid
    save mnt/one 1
    kill -STOP "$first"
    sleep "$delay"
    mount_on south b/store other
    save other/two 2
    sleep "$delay"
    kill -CONT "$first"
    expect_error 'Input/output' dd if=saved/one of=mnt/late conv=fsync
    expect_match "$(daemon_log)" 'accepts no more changes'
    has mnt/one
    fusermount3 -u mnt
    expect_status 2 wait "$first"
    save other/three 3
    unmount_store other
    expect_all_saved b/store
}

test_a_follower_keeps_up_through_reclaim_optimize_and_a_new_writer() {
    local limit=$((5 + delay)) reader
    start_clients
    mount_on north a/store mnt
    save mnt/one 1
    echo first >mnt/log
    sync mnt/log
    sleep "$delay"
    mount_store b/store copy ro,follow
    wait_until "$limit" has copy/one
    tail -s 0.1 -f copy/log >tailed &
    reader=$!
    [[ ! -e copy/two ]]
    save mnt/two 2
    wait_until "$limit" has copy/two
    head -c 3000000 /dev/urandom >mnt/garbage
    rm mnt/garbage mnt/one saved/one
    echo 'second unheard' >>mnt/log
    sync mnt/log
    wait_until "$limit" grep -q second tailed
    expect_equal "$(scdc grep unheard copy)" 'copy/log:second unheard'
    scdc optimize --index mnt
    save mnt/two 3
    wait_until "$limit" has copy/two
    unmount_store
    mount_on north a/store mnt
    echo third >>mnt/log
    sync mnt/log
    wait_until "$limit" grep -q third tailed
    expect_equal "$(<tailed)" $'first\nsecond unheard\nthird'
    kill "$reader"
    wait "$reader" || true
    expect_same_tree mnt copy
    unmount_store
    unmount_store copy
}
