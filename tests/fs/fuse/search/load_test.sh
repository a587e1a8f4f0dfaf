#!/bin/bash
# Heavy searches stop when nobody wants them, and leave the mount usable meanwhile.
. tests/support/mount.sh

# It has nothing to look up, takes long over each line, and matches none.
costly='(.{2,})\1(?<![a-z ,.])'

# Hard links make gigabytes to search out of a megabyte.
mount_haystack() {
    local i
    mount_store
    mkdir mnt/z0
    { echo FIRST && make_text 1000000; } >mnt/a
    for i in {1..64}; do ln mnt/a "mnt/z0/$i"; done
    for i in {1..63}; do cp -al mnt/z0 "mnt/z$i"; done
}

daemon_ticks() {
    awk '{ print $14 + $15 }' "/proc/$daemon_pid/stat"
}

daemon_is_idle() {
    local before
    before=$(daemon_ticks)
    sleep 0.2
    (($(daemon_ticks) - before <= 1))
}

daemon_is_busy() {
    ! daemon_is_idle
}

daemon_kib() {
    awk '/^RssAnon/ { print $2 }' "/proc/$daemon_pid/status"
}

test_work_stops_with_the_reader_or_the_first_match() {
    mount_haystack
    expect_equal "$({ timeout 20 scdc grep '' mnt || true; } | head -n 1)" mnt/a:FIRST
    wait_until 3 daemon_is_idle
    timeout 20 scdc grep -qP "FIRST|$costly" mnt
    wait_until 3 daemon_is_idle
    # Nothing is printed after the first line, so no write can tell that the reader has gone.
    echo ONCE >mnt/0
    {
        status=0
        timeout 20 scdc grep -P "ONCE|$costly" mnt || status=$?
        echo "$status" >status
    } | head -n 1 >first
    expect_equal "$(<first)" mnt/0:ONCE
    expect_that "$(<status) != 124"
    wait_until 3 daemon_is_idle
    unmount_store
}

test_an_interrupt_stops_the_work_through_either_interface() {
    mount_haystack
    expect_status 124 timeout -k 10 0.5 scdc grep -P "$costly" mnt
    wait_until 3 daemon_is_idle
    expect_status 124 timeout -k 10 0.5 getfattr -n "user.scdc.grep,P:$costly" mnt
    wait_until 3 daemon_is_idle
    unmount_store
}

test_a_pattern_that_is_too_costly_is_refused_once() {
    mount_haystack
    { make_text 3000 | tr -cd 'a-z ' && echo ' x'; } >mnt/a
    expect_status 2 timeout 60 scdc grep -sP '^(\w+\s?)+\1x(?<!x)' mnt
    expect_match "$stderr" $'^scdc: the pattern is too costly to match in mnt/[^\n]*$'
    unmount_store
}

test_a_caller_that_is_suspended_loses_nothing() {
    local caller
    mount_haystack
    scdc grep -h '' mnt/z0/1? >answer &
    caller=$!
    while kill -STOP "$caller" 2>/dev/null; do
        sleep 0.03
        kill -CONT "$caller" 2>/dev/null || true
        sleep 0.005
    done
    wait "$caller"
    expect_equal "$(wc -l <answer)" $((10 * $(grep -c '' mnt/a)))
    unmount_store
}

test_a_search_that_is_not_read_waits_in_bounded_memory() {
    local before
    mount_haystack
    scdc grep -c '' mnt/a >/dev/null
    before=$(daemon_kib)
    mkfifo unread
    exec 3<>unread
    scdc grep '' mnt >unread 3<&- &
    sleep 0.3
    wait_until 20 daemon_is_idle
    expect_that "$(daemon_kib) - $before < 100000 + 4000 * $(nproc)"
    exec 3<&-
    wait $! || true
    unmount_store
}

test_more_heavy_searches_than_threads_stall_nothing() {
    local i callers=()
    mount_haystack
    for i in {1..10}; do
        scdc grep -P "$costly" mnt &
        callers+=($!)
        getfattr -n "user.scdc.grep,P:$costly" mnt &
        callers+=($!)
    done
    wait_until 10 daemon_is_busy
    timeout 20 ls -l mnt/z7 >/dev/null
    timeout 20 cp mnt/a mnt/copy
    timeout 20 cmp mnt/a mnt/copy
    expect_equal "$(timeout 20 scdc grep FIRST mnt/a)" FIRST
    kill "${callers[@]}"
    wait "${callers[@]}" || true
    wait_until 10 daemon_is_idle
    unmount_store
}

test_the_daemon_ends_cleanly_during_searches() {
    local first second
    mount_haystack
    scdc grep -P "$costly" mnt 2>message &
    first=$!
    getfattr -n "user.scdc.grep,P:$costly" mnt 2>/dev/null &
    second=$!
    wait_until 10 daemon_is_busy
    kill -TERM "$daemon_pid"
    await_daemon
    expect_status 2 wait "$first"
    expect_status 1 wait "$second"
    expect_match "$(<message)" 'scdc: mnt: '
}

test_the_example_program_searches() {
    cc -Wall -Wextra -Werror -I"$repo/fs/fuse/public" "$repo/docs/search-example.c" -o example
    mount_store
    { make_text 100000 && printf '\nwhite whale\n'; } >mnt/book
    ./example a mnt/book | cmp - <(grep -n a mnt/book)
    expect_match "$(./example 'white whale' mnt)" '^book:[0-9]+:white whale$'
    expect_status 1 ./example absent mnt
    expect_error '.' ./example '\(' mnt
    unmount_store
}

run_tests "$@"
