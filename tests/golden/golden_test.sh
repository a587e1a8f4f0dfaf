#!/bin/bash
# The committed store of each format version still mounts, reads and searches. See make.sh.
. tests/support/mount.sh

# expect_golden_tree DIR [NAME]
expect_golden_tree() {
    describe_tree "$1" | diff -a "$golden/${2:-tree}.txt" -
}

expect_searches() {
    local word
    expect_equal "$(search mnt 北京 l)" $'hard\ntexts/nested/mixed'
    expect_equal "$(search mnt/hard москва i,c)" 1
    expect_equal "$(search mnt/texts 7f3a9c l)" nested/mixed
    expect_equal "$(search mnt 'marmalade jar 40' n)" 'texts/grown:40:a marmalade jar 40'
    expect_equal "$(search mnt/late/linked wheelbarrow w,c)" 40
    for word in overwritten quon 'the in' 'line 9' 'the hole'; do
        diff -a <(scdc grep -aUn "$word" mnt | sort) <(grep -raUn "$word" mnt | sort)
    done
}

expect_snapshots() {
    local name
    for name in first second; do
        [[ ! -e $golden/$name.txt ]] || expect_golden_tree "mnt/.scdc-snapshots/$name" "$name"
    done
}

mount_read_only() {
    mount_store "$golden/store" mnt ro
    expect_golden_tree mnt
    expect_equal "$(stat -c '%t:%T' mnt/special/{null,disk})" $'1:3\n7:0'
    expect_that "$(stat_field mnt index_bytes) > 0"
    expect_searches
    expect_snapshots
    unmount_store
}

check_and_extract() {
    expect_status 0 scdc check "$golden/store"
    scdc extract "$golden/store" out
    expect_golden_tree out
}

optimize_a_copy() {
    cp -r "$golden/store" store
    mount_store
    scdc optimize mnt
    remount_store
    expect_golden_tree mnt
    expect_searches
    expect_snapshots
    unmount_store
}

for_each_version() {
    for golden in "$repo"/tests/golden/v*; do
        rm -rf store out
        "$1"
    done
}

test_each_mounts_read_only_where_it_lies() {
    for_each_version mount_read_only
}

test_each_is_checked_and_extracted_without_a_mount() {
    need_root
    for_each_version check_and_extract
}

test_a_copy_of_each_can_be_optimized() {
    for_each_version optimize_a_copy
}

test_a_store_of_version_1_is_not_changed_by_reading_it() {
    golden=$repo/tests/golden/v1
    cp -r "$golden/store" store
    mount_store store mnt idle=1
    expect_searches
    unmount_store
    scdc stat store >/dev/null
    scdc backup store backup >/dev/null
    diff -r "$golden/store" store
}

test_a_backup_of_version_1_stays_that_although_parity_mends_a_file() {
    local checkpoint
    cp -r "$repo/tests/golden/v1/store" store
    checkpoint=$(printf '%s\n' store/*.ckpt | tail -n 1)
    ruin "$checkpoint" 5000 1
    scdc backup store backup >/dev/null
    cmp "$repo/tests/golden/v1/$checkpoint" "backup/${checkpoint##*/}"
}

test_a_backup_with_a_history_goes_on() {
    cp -r "$repo/tests/golden/v2/history" backup
    scdc backup --keep=2 "$repo/tests/golden/v2/numbers" backup >/dev/null
    expect_equal "$(scdc snapshot list backup | wc -l)" 2
}

# expect_imported NAME PATTERN...: leaves it mounted.
expect_imported() {
    local pattern
    golden=$repo/tests/golden/v2
    expect_status 0 scdc check "$golden/$1"
    mount_store "$golden/$1" mnt ro
    expect_golden_tree mnt "$1"
    for pattern in "${@:2}"; do
        diff <(scdc grep -n -e "$pattern" mnt | sort) <(grep -rn -e "$pattern" mnt | sort)
    done
}

test_numbers_in_columns_read_and_search() {
    expect_imported numbers ,0123 12:34: '[.]06$' id777
    unmount_store
}

test_the_default_indexes_rule_files_out() {
    expect_imported indexed albatross 'ball cond' "$(scdc cat "$repo/tests/golden/v2/indexed" 23 | tail -c 30)"
    expect_status 0 scdc grep --stats -l albatross mnt
    expect_said 'files_skipped_by_index [1-9]'
    unmount_store
}

run_tests "$@"
