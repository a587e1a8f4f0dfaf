#!/bin/bash
# scdc extract and scdc cat, which need no mount.
. tests/support/mount.sh

make_store() {
    make_tree tree
    ln -s ../outside tree/escape
    ln -s /etc/passwd tree/absolute
    ln -s loop tree/loop
    ln -s docs/deep tree/shortcut
    mkfifo tree/fifo
    scdc import tree store
}

test_cat_prints_files_in_order_and_follows_inner_links() {
    make_store
    scdc cat store docs/text6 /symbolic nothing ./shortcut/../text3 shortcut/packed.gz >out
    cat tree/{docs/text6,docs/text1,docs/text3,docs/deep/packed.gz} | cmp - out
}

test_cat_prints_holes_as_zeros() {
    mkdir tree
    truncate -s 100000 tree/sparse
    echo middle >>tree/sparse
    truncate -s 300001 tree/sparse
    scdc import tree store
    scdc cat store sparse | cmp - tree/sparse
}

test_cat_names_what_it_cannot_print_and_carries_on() {
    make_store
    expect_status 2 scdc cat store missing docs fifo escape absolute loop docs/deep/short
    expect_equal "$stdout" 'no last newline'
    expect_said 'missing: No such file'
    expect_said 'docs: Is a directory'
    expect_said 'fifo: not a regular file'
    expect_said 'escape: leads outside the store'
    expect_said 'absolute: leads outside the store'
    expect_said 'loop: Too many levels'
    expect_error 'standard output: No space left' sh -c 'scdc cat store hard >/dev/full'
    expect_status 2 scdc cat tree hard
    expect_error 'cat --help' scdc cat store
}

test_extract_takes_only_the_paths_given() {
    make_store
    scdc extract store out /docs/deep/ ./docs//text2 hard docs/deep/short shortcut
    expect_equal "$(cd out && find . -mindepth 1 -printf '%P\n' | sort | xargs)" \
        'docs docs/deep docs/deep/packed.gz docs/deep/short docs/text2 hard shortcut'
    expect_same_tree tree/docs/deep out/docs/deep
    [[ out/hard -ef out/docs/text2 && -L out/shortcut ]]
}

test_extract_refuses_paths_that_could_lead_elsewhere() {
    make_store
    expect_status 2 scdc extract store out ../x docs/../hard shortcut/short missing ''
    expect_said "\.\./x: .*cannot contain '\.\.'"
    expect_said 'shortcut/short: .*symbolic link'
    expect_said 'missing: No such file'
    [[ ! -e out ]]
}

test_extract_keeps_existing_files_unless_told() {
    make_store
    mkdir -p out/docs
    echo mine >out/docs/text1
    expect_status 2 scdc extract store out
    expect_equal "$stderr" \
        'scdc: out/docs/text1: not extracted: it exists (--overwrite replaces it)'
    expect_equal "$(<out/docs/text1)" mine
    cmp tree/docs/text6 out/docs/text6
    scdc extract --overwrite store out
    touch -r tree out
    expect_same_tree tree out
}

test_extract_writes_through_no_link_in_the_destination() {
    local before
    make_store
    mkdir out outside
    echo precious | tee outside/linked >outside/pointed
    ln -s ../outside out/docs
    ln -s ../outside/pointed out/nothing
    ln -s ../outside/new out/fifo
    ln -s ../outside out/symbolic
    ln outside/linked out/hard
    before=$(describe_tree outside | sed 's/ 2 9 $/ 1 9 /')
    expect_status 2 scdc extract store out
    scdc extract --overwrite store out
    expect_equal "$(describe_tree outside)" "$before"
    touch -r tree out
    expect_same_tree tree out
}

test_extract_does_not_write_into_its_store() {
    local before
    mkdir -p tree/store
    echo text | tee tree/file >tree/store/00000001.seg
    scdc import tree store
    before=$(describe_tree store)
    expect_error 'it is the store' scdc extract --overwrite store store
    expect_error 'it is the store' scdc extract --overwrite store .
    expect_equal "$(describe_tree store)" "$before"
}

test_an_ordinary_user_gets_the_files_without_set_id_bits() {
    need_root
    make_tree tree
    setfattr -n user.note -v kept tree/docs/text1
    chmod 6555 tree/docs/text1
    chmod 555 tree/docs
    scdc import tree store
    chown -R 1001 store
    install -d -o 1001 out
    cp "$(command -v scdc)" .
    expect_status 0 as_user 1001 ./scdc extract store out
    diff -r tree out
    expect_equal "$(stat -c '%a %u' out/docs/text1 out/docs)" $'555 1001\n555 1001'
    expect_equal "$(getfattr --only-values -n user.note out/docs/text1)" kept
}

test_a_full_destination_is_reported_and_keeps_no_partial_file() {
    make_store
    mount_small_disk disk 400k
    expect_status 2 scdc extract store disk
    expect_said 'disk/docs/text6: not extracted: No space left'
    [[ ! -e disk/docs/text6 ]]
    cmp tree/docs/text2 disk/hard
}

run_tests "$@"
