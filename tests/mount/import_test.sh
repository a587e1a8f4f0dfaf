#!/bin/bash
# scdc import keeps all that it can, and says what it could not.
. tests/support/mount.sh

test_a_mount_of_an_import_equals_the_source() {
    need_root
    make_tree tree
    mkfifo tree/fifo
    mknod tree/null c 1 3
    ln tree/fifo tree/docs/fifo
    ln -P tree/symbolic tree/docs/symbolic
    echo odd >tree/$'new\nline \xff'
    setfattr -n user.note -v 0x00ff tree tree/docs tree/hard
    chown -h 1001:2000 tree/symbolic tree/docs tree/docs/text3
    chmod 6755 tree/docs/text3
    chmod 2500 tree/docs
    touch -hd '1960-02-03 04:05:06.123456789' tree/symbolic tree/docs/deep tree/nothing
    expect_status 0 scdc import tree store
    expect_equal "$stdout$stderr" ''
    expect_equal "$(stat -c %a store)" 700
    mount_store
    expect_same_tree tree mnt
    expect_equal "$(stat -c '%t %T' mnt/null)" '1 3'
    expect_equal "$(stat -c %i mnt/hard)" "$(stat -c %i mnt/docs/text2)"
    unmount_store
    scdc extract store out
    expect_same_tree tree out
    expect_equal "$(stat -c '%t %T' out/null)" '1 3'
}

test_an_import_is_trained_and_has_no_waste() {
    mkdir tree
    make_text 3000000 >tree/text
    scdc import tree store
    expect_that "$(stat_field store trained_text_bytes) > 2900000"
    expect_that "$(stat_field store reclaimable_bytes) < 10000"
    expect_equal "$(stat_field store generations) $(stat_field store index_bytes)" '1 0'
    scdc import --index tree indexed
    expect_that "$(stat_field indexed index_bytes) > 0"
    expect_equal "$(scdc grep --store indexed -cw quon text)" "$(grep -cw quon tree/text)"
}

test_holes_stay_holes_there_and_back() {
    mkdir tree
    echo start >tree/sparse
    truncate -s 50G tree/sparse
    echo middle >>tree/sparse
    truncate -s 100G tree/sparse
    scdc import tree store
    scdc extract store out
    expect_that "$(du -sk store | cut -f1) < 200 && $(du -sk out | cut -f1) < 200"
    expect_equal "$(stat -c %s out/sparse)" $((100 << 30))
    cmp -n 100000 tree/sparse out/sparse
    cmp -i $(((50 << 30) - 50000)) -n 100000 tree/sparse out/sparse
}

test_a_tree_without_text_is_imported() {
    mkdir tree
    scdc import tree empty
    expect_equal "$(stat_field empty files)" 0
    head -c 200000 /dev/urandom >tree/noise
    scdc import --index tree store
    scdc cat store noise | cmp - tree/noise
}

test_a_store_inside_the_source_is_left_out() {
    make_tree tree
    cp -a tree before
    scdc import tree tree/store
    scdc extract tree/store out
    diff -r before out
}

test_what_cannot_be_kept_is_named_and_the_rest_imported() {
    need_root
    make_tree tree
    mkdir -m 700 tree/closed
    chmod 600 tree/docs/text4
    setfattr -n user.scdc.stat -v 1 tree/docs/text6
    cp "$(command -v scdc)" .
    install -d -o 1001 store
    expect_status 2 as_user 1001 ./scdc import tree store
    expect_said 'tree/closed: not imported: Permission denied'
    expect_said 'tree/docs/text4: not imported: Permission denied'
    expect_said 'tree/docs/text6: attribute user.scdc.stat not kept'
    expect_said '3 in all'
    scdc cat store docs/text5 docs/text6 | cmp - <(cat tree/docs/text[56])
}

test_only_a_missing_or_empty_directory_becomes_a_store() {
    local before
    make_tree tree
    scdc import tree store
    before=$(describe_tree store)
    expect_error 'store is not empty' scdc import tree store
    expect_equal "$(describe_tree store)" "$before"
    expect_error 'tree is not empty' scdc import tree tree
    expect_error 'missing: No such file' scdc import missing new
    expect_error 'tree/hard: it is no directory' scdc import tree/hard new
    expect_error 'import --help' scdc import tree
    expect_error 'nonsense' scdc import --nonsense tree new
    [[ ! -e new ]]
}

test_a_failed_import_leaves_nothing() {
    mkdir tree
    head -c 8000000 /dev/urandom >tree/noise
    mount_small_disk disk 4m
    expect_error 'no store was made: No space left' scdc import tree disk/store
    expect_equal "$(ls -A disk)" ''
}

start_long_import() {
    mkdir tree
    make_text 2000000 | tee tree/{1..30} >/dev/null
    scdc import tree store 2>said &
    importer=$!
    wait_until 30 compgen -G 'store/unfinished-import/scdcfs-*' >/dev/null
}

test_an_interrupted_import_cleans_up() {
    start_long_import
    kill -TERM "$importer"
    expect_status 2 wait "$importer"
    expect_match "$(<said)" interrupted
    [[ ! -e store ]]
}

test_a_killed_import_does_not_pass_for_a_store() {
    start_long_import
    kill -KILL "$importer"
    expect_status 137 wait "$importer"
    mkdir mnt
    detach_on_exit mnt
    expect_error import scdcfs store mnt
    expect_status 2 scdc check store
    expect_error 'cut off' scdc import tree store
}

test_a_tree_deeper_than_any_path_goes_there_and_back() {
    local name=twenty-letters-long. i
    mkdir tree
    (cd tree && for ((i = 0; i < 5; i++)); do
        mkdir -p "$(printf "$name/%.0s" {1..100})"
        cd "$(printf "$name/%.0s" {1..100})"
    done && echo bottom >file && ln file link)
    scdc import tree store
    scdc extract store out
    expect_equal "$(find out -type f -printf '%d %s %n\n')" $'501 7 2\n501 7 2'
}

# make_chain DIR: 4,096 levels of directories, with the file `kept` beside the last and `deep` in it.
make_chain() {
    perl -e 'chdir shift or die $!;
        for (1 .. 4095) { mkdir "d" and chdir "d" or die $! }
        mkdir "d" or die $!;
        open my $file, ">", $_ or die $! for qw(kept d/deep)' "$1"
}

test_what_lies_deeper_than_4096_levels_is_named_and_the_rest_copied() {
    mount_small_disk disk 64m
    mkdir disk/tree
    make_chain disk/tree
    expect_status 2 scdc import disk/tree store
    expect_said '/d: contents not imported: File name too long'
    expect_equal "$(stat_field store files) $(stat_field store directories)" '1 4097'

    mount_store deeper
    make_chain mnt
    unmount_store
    expect_status 2 scdc extract deeper disk/out
    expect_said '/d: not extracted: File name too long'
    expect_equal "$(find disk/out -type f -printf '%d %f\n')" '4096 kept'
}

run_tests "$@"
