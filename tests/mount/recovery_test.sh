#!/bin/bash
# Stores that have lost, gained or broken whole files: what docs/backup.md says of each.
. tests/support/mount.sh

# Three files in the log, each in a segment of its own, after the first checkpoint. Sets $segments.
make_log() {
    local name
    for name in first second third; do
        mount_store
        head -c 20000 /dev/urandom | tee "$name" >"mnt/$name"
        sync mnt
        kill_daemon
    done
    segments=(store/*.seg)
    expect_equal "${#segments[@]}" 3
}

# expect_files NAME...: the store is sound, and holds these and no others.
expect_files() {
    local name
    expect_status 0 scdc check store
    mount_store
    expect_equal "$(find mnt -type f -size +0 -printf '%P\n' | sort | xargs)" "$*"
    for name; do cmp "$name" "mnt/$name"; done
    unmount_store
}

test_damaged_changes_are_refused_until_repair_goes_back_before_them() {
    make_log
    ruin "${segments[1]}" 140 20
    expect_error "${segments[1]##*/} is damaged.*--repair" scdcfs store mnt
    expect_status 1 scdc check --repair store
    [[ -e ${segments[2]}.aside ]]
    expect_files first
}

test_a_gap_in_the_log_is_refused_until_repair_goes_back_before_it() {
    make_log
    rm "${segments[1]}"
    expect_error "${segments[1]##*/} is missing.*--repair" scdcfs store mnt
    expect_status 1 scdc check --repair store
    [[ -e ${segments[2]}.aside ]]
    expect_files first
}

test_a_copy_with_a_short_segment_opens_as_the_state_that_ends_there() {
    allow_log 'is cut short, as in a copy'
    make_log
    truncate -s -10000 "${segments[1]}"
    mount_store
    cmp first mnt/first
    echo later | tee later >mnt/later
    unmount_store
    [[ -e ${segments[2]}.aside ]]
    expect_files first later
}

test_repair_sets_a_foreign_file_aside() {
    make_log
    cp "${segments[0]}" store/00000099.seg
    expect_error '00000099.seg is foreign' scdcfs store mnt
    scdc check --repair store >/dev/null 2>&1 || expect_equal $? 1
    cmp "${segments[0]}" store/00000099.seg.aside
    expect_files first second third
}

test_what_was_set_aside_before_is_kept() {
    make_log
    echo earlier >store/00000099.seg.aside
    cp "${segments[0]}" store/00000099.seg
    scdc check --repair store >/dev/null 2>&1 || expect_equal $? 1
    expect_equal "$(<store/00000099.seg.aside)" earlier
    cmp "${segments[0]}" store/00000099.seg.2.aside
}

test_a_segment_that_was_given_up_can_be_put_back() {
    make_log
    mount_store
    unmount_store
    mv "${segments[1]}" away
    expect_status 1 scdc check --repair store
    expect_status 1 scdc cat store second
    mv away "${segments[1]}"
    expect_files first second third
}

test_a_file_of_a_backup_stands_in_for_a_damaged_one() {
    make_log
    scdc backup store backup
    mount_store
    echo later | tee later >mnt/later
    unmount_store
    ruin "${segments[1]}" 5000
    expect_status 1 scdc cat store second
    cp "backup/${segments[1]##*/}" store/
    expect_files first later second third
}

test_an_older_checkpoint_stands_in_for_one_that_is_beyond_parity() {
    local checkpoint
    make_log
    cp store/*.ckpt .
    mount_store
    unmount_store
    checkpoint=$(echo store/*.ckpt)
    ruin "$checkpoint" 0 16384
    expect_error "${checkpoint##*/} is damaged beyond repair" scdcfs store mnt
    cp ./*.ckpt store/
    expect_status 1 scdc check store
    expect_said 'using an older one'
    scdc check --repair store >/dev/null 2>&1 || expect_equal $? 1
    expect_files first second third
}

test_a_missing_identity_file_is_named_and_can_be_made_again() {
    local identity
    make_log
    identity=$(echo store/scdcfs-*)
    rm "$identity"
    expect_error "${identity##*/} is missing" scdcfs store mnt
    touch "$identity"
    expect_files first second third
}

run_tests "$@"
