#!/bin/bash
# Writes a golden store, and what a reader must find in it: tests/golden/make.sh DIR
#
# Run it as root from the top of the repository, once for each format version. A committed store is
# never made again, since its purpose is to stay readable. Each change is made on a plain directory
# too, and the expected results come from there.
. tests/support/mount.sh

# on_both FUNCTION: runs it in the mount and in the plain directory.
on_both() {
    (cd mnt && "$1")
    (cd plain && "$1")
}

# These end up in the checkpoint, trained and indexed.
first_changes() {
    mkdir -p texts/nested special
    cp ../long texts/long
    printf 'the quick brown fox\r\nМОСКВА 今天北京下雨\r\ncaf\xe9 id-7f3a9c0de1b2\r\nno last newline' \
        >texts/nested/mixed
    cp ../noise raw
    cp ../pattern zstd
    cp ../short $'odd\nname \xff'
    : >empty
    ln texts/nested/mixed hard
    ln -s texts/long symbolic
    mkfifo special/fifo
    mknod special/null c 1 3
    mknod special/disk b 7 0
    setfattr -n user.colour -v 0x00ff texts texts/long
}

# These add slices, holes and grown words to the checkpoint.
second_changes() {
    printf overwritten | dd of=texts/long bs=1 seek=30000 conv=notrunc status=none
    printf 'a marmalade jar %d\n' {1..40} >texts/grown
    truncate -s 200000 sparse
    echo 'after the hole' >>sparse
}

# These stay in the log: one of each kind, and enough appends to be moved into one block.
last_changes() {
    local i
    mkdir late removed
    printf 'a wheelbarrow load %d\n' {1..40} >late/draft
    mv late/draft late/renamed
    ln late/renamed late/linked
    ln -s renamed late/symbolic
    cp ../short late/left
    echo right >late/right
    perl -e 'require "syscall.ph"; my ($a, $b) = @ARGV;
        exit(syscall(&SYS_renameat2, -100, $a, -100, $b, 2) != 0)' late/left late/right
    rmdir removed
    setfattr -n user.kept -v yes late/renamed
    setfattr -x user.colour texts
    fallocate -p -o 70000 -l 5000 texts/long
    truncate -s 500 raw
    for i in {1..9}; do printf "%7000s\n" "appended line $i" >>late/log; done
    chown 1001:2000 late/renamed
    chmod 4750 late/renamed
    find . -exec touch -hd '2001-02-03 04:05:06.123456789 UTC' {} +
}

test_making() {
    need_root
    make_text 80000 >long
    make_text 300 2 >short
    head -c 1000 /dev/urandom >noise
    printf '\0\1\2\3\4\5\6%d' {1..500} >pattern
    mkdir plain
    mount_store store mnt noauto_optimize
    on_both first_changes
    scdc optimize --index mnt
    on_both second_changes
    remount_store store mnt noauto_optimize
    on_both last_changes
    sync mnt
    kill_daemon
    mkdir "$destination"
    cp -r store "$destination/"
    describe_tree plain >"$destination/tree.txt"
}

destination=$(realpath -- "${1:?usage: tests/golden/make.sh DIR}")
run_tests making
