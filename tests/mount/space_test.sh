#!/bin/bash
# Where the bytes go, and how they come back: stat, reclaim, optimize and a full disk.
. tests/support/mount.sh

store_size() {
    du -sb "${1:-store}" 2>/dev/null | cut -f1
}

store_is_below() {
    (($(store_size) < $1))
}

has_been_retrained() {
    (($(stat_field mnt trained_text_bytes) >= $1 && $(stat_field mnt generations) == 1))
}

test_stat_accounts_for_every_byte() {
    local part sum=0
    mount_store
    make_text 1500000 >mnt/text
    head -c 100000 /dev/urandom >mnt/noise
    expect_equal "$(stat_field mnt files) $(stat_field mnt plain_bytes)" '2 1600000'
    expect_match "$(getfattr --only-values -n user.scdc.stat mnt)" '[Vv]ocabulary'
    unmount_store
    expect_equal "$(stat_field store stored_bytes)" "$(cat store/* | wc -c)"
    expect_equal $(($(stat_field store s) + $(stat_field store c))) 256
    for part in codeword spelled vocabulary metadata other_data index reclaimable; do
        sum=$((sum + $(stat_field store "${part}_bytes")))
    done
    expect_equal "$sum" "$(stat_field store stored_bytes)"
    expect_that "$(stat_field store other_data_bytes) >= 100000 && $sum < 1000000"
}

test_noise_leaves_the_vocabulary_alone_and_grows_by_under_a_hundredth() {
    local entries before
    mount_store
    make_text 200000 >mnt/text
    unmount_store
    entries=$(stat_field store vocabulary_entries) before=$(store_size)
    mount_store
    head -c 4000000 /dev/urandom >mnt/noise
    unmount_store
    expect_equal "$(stat_field store vocabulary_entries)" "$entries"
    expect_that "$(store_size) - $before < 4040000"
}

test_deleted_and_overwritten_space_comes_back_unasked() {
    mount_store store mnt noauto_optimize
    make_text 300000 | tee text >mnt/text
    head -c 20000000 /dev/urandom | tee mnt/deleted >mnt/overwritten
    rm mnt/deleted
    cp text mnt/overwritten
    wait_until 60 store_is_below 4000000
    remount_store
    cmp text mnt/text
    cmp text mnt/overwritten
    unmount_store
}

test_an_idle_daemon_retrains_unless_told_not_to() {
    local name
    { make_text 1200000 && make_text 2400000 | tr a-m n-z; } >text
    mount_store manual manual-mnt idle=1,noauto_optimize
    mount_store store mnt idle=1
    for name in manual-mnt mnt; do split -n 3 text "$name/"; done
    wait_until 100 has_been_retrained 2400000
    expect_that "$(stat_field manual-mnt trained_text_bytes) < 2400000"
    unmount_store manual-mnt
    remount_store
    cat mnt/* | cmp text -
    unmount_store
    expect_that "$(store_size store) < $(store_size manual)"
}

upkeep_due() {
    scdc stat --json "$1" | sed 's/.*"upkeep_due": \[\([^]]*\)\].*/\1/'
}

# Appends a line to each of 20 logs, and to its twin under plain.
append_lines() {
    local log line
    for log in {1..20}; do
        line="2024-05-01 12:$((RANDOM % 60)) worker $log finished job $RANDOM, and all is well"
        echo "$line" >>"mnt/$log"
        echo "$line" >>"plain/$log"
    done
}

test_a_mount_that_is_never_idle_joins_reclaims_and_retrains() {
    local deadline=$((SECONDS + 100)) rounds=0
    mkdir plain
    mount_store store mnt noauto_optimize
    make_text 1100000 | tee plain/first >mnt/first
    make_text 2500000 | tr a-m n-z | tee plain/other >mnt/other
    expect_match "$(upkeep_due mnt)" training
    unmount_store
    mount_store store mnt idle=2
    until ((++rounds > 400)) && has_been_retrained 3000000 &&
        (($(stat_field mnt metadata_bytes) + $(stat_field mnt reclaimable_bytes) < 200000)); do
        ((SECONDS < deadline)) || fail "no upkeep: $(scdc stat mnt)"
        append_lines
    done
    remount_store
    diff -r plain mnt
    unmount_store
}

test_optimize_killed_in_its_course_loses_nothing() {
    local delay job
    make_tree tree
    make_text 1000000 >tree/long
    mount_store
    cp -a tree mnt/
    for delay in 0.02 0.08 0.2; do
        scdc optimize mnt 2>/dev/null &
        job=$!
        sleep "$delay"
        kill_daemon
        wait "$job" || expect_equal $? 2
        timeout --foreground --preserve-status -s KILL "$delay" scdc optimize store ||
            expect_equal $? 137
        mount_store
        expect_same_tree tree mnt/tree
    done
    scdc optimize mnt
    expect_equal "$(stat_field mnt generations)" 1
    unmount_store
    expect_status 0 scdc check store
}

test_a_full_disk_says_so_and_rm_frees_it() {
    local round
    allow_log 'No space left'
    make_tree tree
    mount_small_disk disk 16m
    mount_store disk/store
    cp -a tree mnt/
    for round in 1 2; do
        expect_error 'No space left' dd if=/dev/urandom of=mnt/flood bs=64k count=400
        expect_that "$(stat -c %s mnt/flood) > 8000000"
        expect_same_tree tree mnt/tree
        if ((round == 2)); then
            kill_daemon
            mount_store disk/store
        fi
        rm mnt/flood
        head -c 6000000 /dev/urandom >mnt/fits
        rm mnt/fits
    done
    remount_store disk/store
    expect_same_tree tree mnt/tree
    unmount_store
    expect_status 0 scdc check disk/store
}

test_a_disk_filled_by_others_still_mounts_and_needs_little_room_for_rm() {
    allow_log 'No space left'
    make_tree tree
    mount_small_disk disk 16m
    mount_store disk/store
    cp -a tree mnt/
    head -c 8000000 /dev/urandom >mnt/large
    unmount_store
    expect_error 'No space left' dd if=/dev/zero of=disk/other bs=4k
    mount_store disk/store
    expect_same_tree tree mnt/tree
    truncate -s -128K disk/other
    rm mnt/large
    head -c 3000000 /dev/urandom | tee fits >mnt/fits
    remount_store disk/store
    cmp fits mnt/fits
    expect_same_tree tree mnt/tree
    unmount_store
}

test_a_store_closed_on_a_nearly_full_disk_keeps_room_for_rm() {
    mount_small_disk disk 4m
    mount_store disk/store
    head -c 2500000 /dev/urandom >mnt/noise
    unmount_store
    cat /dev/zero >disk/filler 2>/dev/null || true
    mount_store disk/store
    rm mnt/noise
    unmount_store
    expect_that "$(du -sb --exclude=reserve disk/store | cut -f1) < 100000"
}

test_a_write_that_did_not_fit_can_be_cut_off_again() {
    allow_log 'No space left'
    mount_small_disk disk 8m
    mount_store disk/store
    make_text 5000 | tee text >mnt/file
    expect_error 'No space left' dd if=/dev/zero of=disk/other bs=4k
    expect_error 'No space left' dd if=/dev/urandom of=mnt/file bs=64k count=40 oflag=append conv=notrunc
    truncate -s 5000 mnt/file
    rm disk/other
    remount_store disk/store
    cmp text mnt/file
    unmount_store
}

test_small_files_can_be_removed_from_a_full_disk() {
    allow_log 'No space left'
    mount_small_disk disk 8m
    mount_store disk/store
    expect_error 'No space left' split -b 6000 -a 4 -d /dev/urandom mnt/
    md5sum mnt/0??[13579] >sums
    rm mnt/*[02468]
    head -c 1500000 /dev/urandom >mnt/fits
    remount_store disk/store
    md5sum --quiet -c sums
    unmount_store
}

test_optimize_needs_little_free_space() {
    mount_small_disk disk 16m
    mount_store disk/store
    head -c 10000000 /dev/urandom | tee noise >mnt/noise
    make_text 3000000 | tee text >mnt/text
    scdc optimize mnt
    remount_store disk/store
    cmp noise mnt/noise
    cmp text mnt/text
    unmount_store
}

run_tests "$@"
