#!/bin/bash
# What users see of a damaged store, through a mount and through each command.
. tests/support/mount.sh

# A store in which one stretch in the middle of the file `long` is ruined. Sets $first and $last to
# the damaged bytes that check names.
make_damaged_store() {
    local segment
    allow_log '[Dd]amaged'
    mkdir tree
    { echo 'needle first' && make_text 2000000 && printf '\nneedle last\n'; } >tree/long
    echo 'needle elsewhere' >tree/short
    scdc import tree store
    segment=$(largest_segment store)
    ruin "$segment" $(($(stat -c %s "$segment") / 2))
    expect_status 1 scdc check store
    expect_said 'long[^0-9]+([0-9]+)[^0-9]+([0-9]+)'
    first=${BASH_REMATCH[1]} last=${BASH_REMATCH[2]}
    expect_that "0 < $first && $first < $last && $last - $first <= 2 * 65536"
    [[ $stdout$stderr != *short* ]]
}

# expect_rest_intact FILE MARGIN: all but the damaged range, widened by MARGIN, is as it was.
expect_rest_intact() {
    cmp -n $((first - $2)) tree/long "$1"
    cmp -i $((last + 1 + $2)) tree/long "$1"
}

test_only_the_damaged_range_gives_an_error() {
    make_damaged_store
    mount_store
    expect_error 'Input/output error' cat mnt/long
    expect_error 'Input/output error' dd if=mnt/long of=/dev/null iflag=skip_bytes skip="$first"
    expect_equal "$(stat -c %s mnt/long)" "$(stat -c %s tree/long)"
    head -c $((first - 4096)) mnt/long | cmp -n $((first - 4096)) tree/long
    cmp -i $((last + 4096)) tree/long mnt/long
    cmp tree/short mnt/short
    expect_equal "$(ls mnt)" $'long\nshort'
    rm mnt/long
    scdc optimize mnt
    unmount_store
    expect_status 0 scdc check store
}

test_a_search_gives_the_intact_matches_and_says_what_it_missed() {
    make_damaged_store
    expect_status 2 scdc grep --store store needle
    expect_equal "$stdout" $'long:needle first\nlong:needle last\nshort:needle elsewhere'
    expect_match "$stderr" 'long.*damaged'
}

test_cat_stops_at_the_damage() {
    make_damaged_store
    expect_status 1 sh -c 'scdc cat store long short >out'
    expect_match "$stderr" "long: bytes $first to $last are damaged"
    cat <(head -c "$first" tree/long) tree/short | cmp - out
}

test_extract_recovers_all_around_the_damage() {
    make_damaged_store
    expect_status 1 scdc extract store out
    expect_match "$stderr" "out/long: bytes $first to $last are damaged"
    expect_rest_intact out/long 0
    cmp -i "$first:0" -n $((last + 1 - first)) out/long /dev/zero
    cmp tree/short out/short
}

test_optimize_and_repair_do_not_hide_the_damage() {
    make_damaged_store
    expect_status 1 scdc optimize store
    expect_status 1 scdc check --repair store
    expect_status 1 scdc check store
    expect_said long
    expect_status 1 scdc extract store out
    expect_rest_intact out/long 0
}

test_writing_over_the_damage_heals_the_file() {
    make_damaged_store
    mount_store
    dd if=tree/long of=mnt/long bs=1M conv=notrunc status=none
    scdc optimize mnt
    remount_store
    cmp tree/long mnt/long
    unmount_store
    expect_status 0 scdc check store
}

test_repair_heals_the_vocabulary_and_the_checkpoint() {
    local file
    make_tree tree
    scdc import tree store
    for file in store/*.vocab store/*.ckpt; do ruin "$file" 0; done
    expect_status 1 scdc check store
    expect_said '\.vocab'
    expect_said '\.ckpt'
    scdc check --repair store >/dev/null 2>&1 || expect_equal $? 1
    expect_status 0 scdc check store
    scdc extract store out
    expect_same_tree tree out
}

test_a_segment_cut_short_under_a_mount_is_an_error_and_no_crash() {
    allow_log '[Dd]amaged|Input/output'
    mkdir tree
    make_text 2000000 >tree/long
    scdc import tree store
    mount_store store mnt ro
    truncate -s 100000 "$(largest_segment store)"
    expect_error 'Input/output error' cat mnt/long
    expect_status 2 scdc grep -c the mnt/long
    cmp -n 100000 tree/long mnt/long
    unmount_store
}

test_a_missing_segment_is_refused_by_name_and_the_rest_can_be_saved() {
    local segment
    allow_log '[Dd]amaged'
    mount_store
    make_text 100000 | tee kept >mnt/kept
    kill_daemon
    mount_store
    head -c 500000 /dev/urandom >mnt/lost
    kill_daemon
    mount_store
    echo later >mnt/later
    unmount_store
    segment=$(largest_segment store)
    rm "$segment"
    expect_error "${segment##*/}" scdcfs store mnt
    expect_status 1 scdc extract store out
    expect_match "$stderr" 'lost: bytes 0 to 499999 are damaged'
    cmp kept out/kept
    expect_status 1 scdc check --repair store
    mount_store
    cmp kept mnt/kept
    expect_equal "$(<mnt/later)" later
    expect_error 'Input/output error' cat mnt/lost
    unmount_store
}

run_tests "$@"
