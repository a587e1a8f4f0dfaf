#!/bin/bash
# The committed store of each format version still mounts, reads and searches. See make.sh.
. tests/support/mount.sh

golden=$repo/tests/golden/v1

expect_golden_tree() {
    describe_tree "$1" | diff -a "$golden/tree.txt" -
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

test_it_mounts_read_only_where_it_lies() {
    mount_store "$golden/store" mnt ro
    expect_golden_tree mnt
    expect_equal "$(stat -c '%t:%T' mnt/special/{null,disk})" $'1:3\n7:0'
    expect_that "$(stat_field mnt index_bytes) > 0"
    expect_searches
    unmount_store
}

test_it_is_checked_and_extracted_without_a_mount() {
    need_root
    expect_status 0 scdc check "$golden/store"
    scdc extract "$golden/store" out
    expect_golden_tree out
}

test_a_copy_can_be_optimized() {
    cp -r "$golden/store" store
    mount_store
    scdc optimize mnt
    remount_store
    expect_golden_tree mnt
    expect_searches
    unmount_store
}

run_tests "$@"
