#!/bin/bash
# Mounting and unmounting: what is refused, and what each way of stopping keeps.
. tests/support/mount.sh

# expect_refusal REGEX STORE: one sentence, no mount, and an unchanged directory.
expect_refusal() {
    local before
    before=$(describe_tree "$2")
    mkdir -p refused
    detach_on_exit refused
    expect_error "$1" scdcfs "$2" refused
    expect_equal "$(wc -l <<<"$stderr")" 1
    if is_mounted refused; then fail "$2 was mounted"; fi
    expect_equal "$(describe_tree "$2")" "$before"
}

make_store() {
    make_tree tree
    mount_store "$1"
    cp -a tree mnt/
    unmount_store
}

test_both_programs_have_help_and_a_version() {
    local program
    for program in scdcfs scdc; do
        expect_status 0 "$program" --help
        expect_match "$stdout" "[Uu]sage: $program"
        expect_status 0 "$program" --version
        expect_match "$stdout" "^$program [0-9]+\.[0-9]+"
        expect_error '[Uu]sage|--help' "$program"
    done
}

test_the_mount_is_ready_when_scdcfs_returns() {
    mkdir mnt
    detach_on_exit mnt
    scdcfs store mnt
    echo text >mnt/file
    expect_equal "$(stat -c %a store)" 700
    expect_equal "$(findmnt -nro FSTYPE,SOURCE mnt)" "fuse.scdcfs $(realpath store)"
    scdc umount mnt
    flock -n store/scdcfs-* true
    expect_equal "$(scdc cat store file)" text
}

test_a_store_path_may_hold_commas_and_spaces() {
    mount_store 'a, b\c' 'mount point'
    echo text >'mount point/file'
    scdc optimize 'mount point'
    unmount_store 'mount point'
    expect_equal "$(scdc cat 'a, b\c' file)" text
}

test_a_foreign_directory_is_refused_with_a_pointer_to_import() {
    make_tree tree
    expect_refusal 'tree.*scdc import' tree
}

test_a_second_writer_is_refused() {
    mount_store
    expect_refusal 'store.*(in use|busy|mounted|writer)' store
    echo text >mnt/file
    unmount_store
}

test_a_missing_fuse_device_is_named() {
    need_root
    mkdir mnt
    expect_error /dev/fuse unshare -m sh -c 'mount -t tmpfs none /dev && scdcfs store mnt'
    expect_equal "$(wc -l <<<"$stderr")" 1
}

test_a_missing_mount_point_is_named() {
    expect_error 'nowhere.*No such' scdcfs store nowhere
}

test_an_unknown_option_is_named() {
    mkdir mnt
    detach_on_exit mnt
    expect_error nonsense scdcfs store mnt -o nonsense
}

test_a_missing_or_empty_vocabulary_is_refused_by_name() {
    local vocabulary
    make_store store
    vocabulary=$(find store -name '*.vocab' | sort -V | tail -n 1)
    : >"$vocabulary"
    expect_refusal "${vocabulary##*/}" store
    rm "$vocabulary"
    expect_refusal "${vocabulary##*/}" store
}

test_a_segment_of_another_store_is_named_as_foreign() {
    local segment
    make_store store
    rm -r tree
    make_store other
    segment=$(largest_segment other)
    cp "$segment" store/00000999.seg
    expect_refusal '00000999.seg.*(foreign|another store)' store
    mv store/00000999.seg "store/${segment##*/}"
    expect_refusal "${segment##*/}.*(foreign|another store)" store
}

test_a_new_mount_may_follow_fusermount_at_once() {
    local round last
    mount_store
    for round in 1 2 3 4 5; do
        make_text 400000 "$round" | tee -a plain >>mnt/file
        last=$daemon_pid
        fusermount3 -u mnt
        mount_store
        wait "$last"
        cmp plain mnt/file
    done
    umount -i mnt
    await_daemon
    scdc cat store file | cmp - plain
}

test_sigterm_unmounts_and_keeps_unflushed_data() {
    mount_store
    exec 3>mnt/open
    echo text >&3
    kill -TERM "$daemon_pid"
    await_daemon
    if is_mounted mnt; then fail "still mounted"; fi
    expect_equal "$(scdc cat store open)" text
}

test_a_busy_mount_is_not_unmounted() {
    mount_store
    exec 3>mnt/open
    expect_error '[Bb]usy' scdc umount mnt
    echo text >&3
    exec 3>&-
    unmount_store
    expect_error 'mnt.*not' scdc umount mnt
}

test_every_closed_file_survives_a_kill_in_mid_write() {
    local round name writer
    make_text 150000 >text
    for round in 1 2 3; do
        mount_store
        : >closed
        (for ((i = 0; ; i++)); do
            cp text "mnt/$round-$i" || exit 0
            echo "$round-$i" >>closed
        done) 2>/dev/null &
        writer=$!
        wait_until 30 grep -qx "$round-$((round * 4))" closed
        kill -KILL "$daemon_pid"
        wait "$writer" 2>/dev/null
        kill_daemon
        mount_store
        while read -r name; do cmp text "mnt/$name"; done <closed
        for name in mnt/*; do cmp -n "$(stat -c %s "$name")" text "$name"; done
        kill_daemon
    done
    expect_status 0 scdc check store
}

test_a_read_only_mount_writes_nothing() {
    local before
    make_tree tree
    mount_store
    cp -a tree mnt/
    kill_daemon
    before=$(describe_tree store)
    mount_store store mnt ro
    expect_same_tree tree mnt/tree
    expect_equal "$(search mnt/tree/docs/deep/short last)" 'no last newline'
    expect_error Read-only touch mnt/new
    expect_error '[Rr]ead-only' scdc optimize mnt
    unmount_store
    expect_equal "$(describe_tree store)" "$before"
    detach_on_exit mnt
    expect_error missing scdcfs missing mnt -o ro
    [[ ! -e missing ]]
}

test_a_store_works_on_another_fuse_filesystem() {
    mkdir below remote
    detach_on_exit remote
    # With direct_io it refuses shared mappings.
    bindfs --no-allow-other --xattr-none -o direct_io below remote
    make_tree tree
    mount_store remote/store
    cp -a tree mnt/gone
    kill_daemon
    mount_store remote/store
    cp -a tree mnt/
    rm -r mnt/gone
    scdc optimize --index mnt
    scdc backup mnt remote/backup
    remount_store remote/backup mnt ro
    expect_same_tree tree mnt/tree
    expect_equal "$(search mnt/tree newline l)" docs/deep/short
    unmount_store
    expect_status 0 scdc check remote/store
    scdc import tree remote/imported
    expect_status 0 scdc check remote/imported
    expect_equal "$(find below -name '.fuse_hidden*')" ''
}

run_tests "$@"
