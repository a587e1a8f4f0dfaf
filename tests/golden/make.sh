#!/bin/bash
# Writes a golden store, and what a reader must find in it: tests/golden/make.sh DIR
#
# Run it as root from the top of the repository, after `make all helpers`, once for each format version. A committed store is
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
    new_forms saved
}

# with_tmpfile [NAME]: writes to a file without a name, and links it if there is one.
with_tmpfile() {
    perl -e 'require "syscall.ph"; sysopen(my $file, ".", 020200002, 0640) or die $!;
        syswrite($file, "made without a name\n");
        my ($from, $to) = ("/proc/self/fd/" . fileno($file), $ARGV[0]);
        exit($to && syscall(&SYS_linkat, -100, $from, -100, $to, 0x400) != 0)' "$@"
}

# new_forms DIR: shared blocks, ACLs and files without names.
new_forms() {
    mkdir "$1"
    setfacl -m d:u:1001:rx "$1"
    mkdir "$1/inherits"
    cp texts/long "$1/cloned"
    cat <../long | cat >"$1/equal"
    { echo 'a line at the top' && cat ../long; } | cat >"$1/edited"
    head -c 200000 /dev/zero | tr '\0' x | cat >"$1/repeats"
    setfacl -m u:1002:rw "$1/equal"
    chmod 640 "$1/equal"
    setfacl --set u::rw,g::r,o::- "$1/edited"
    with_tmpfile "$1/named"
    with_tmpfile
}

# keep NAME: a snapshot, and what must be found in it.
keep() {
    on_both set_times
    scdc snapshot create mnt "$1"
    describe_tree plain >"$1.txt"
}

set_times() {
    find . -exec touch -hd '2001-02-03 04:05:06.123456789 UTC' {} +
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
    echo 'the 7c1e9f0b55aa31d2e08f' >late/spelled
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
    new_forms logged
    rm saved/named
}

# import_tree NAME: one more store, of that directory.
import_tree() {
    (cd "$1" && set_times)
    scdc import "$1" "$destination/$1"
    describe_tree "$1" >"$destination/$1.txt"
}

# With numbers in columns.
import_numbers() {
    local i
    mkdir numbers
    for ((i = 1; i <= 7000; i++)); do
        printf '2024-05-01 12:%02d:%02d,%05d,id%d,%d.%02d\n' $((i / 120)) $((i % 60)) "$i" $((i * 3)) \
            $((RANDOM % 50)) $((i % 7))
    done >numbers/jobs.csv
    import_tree numbers
}

# With indexes of spelled tokens and of words.
import_indexed() {
    local i
    mkdir indexed
    for ((i = 0; i < 30; i++)); do
        shuf -rn 5000 -e {a,b,c,d,e}{a,e,i,o,u}{ll,nd} | paste -d ' ' - - - - - - - - - - >"indexed/$i"
    done
    for i in {1..20}; do echo 'an albatross'; done >>indexed/7
    head -c 600 /dev/urandom | base64 -w 0 >>indexed/23
    import_tree indexed
    "$build/tests/golden/optimize_small" "$destination/indexed"
}

test_making() {
    need_root
    make_text 140000 >long
    make_text 300 2 >short
    head -c 1000 /dev/urandom >noise
    printf '\0\1\2\3\4\5\6%d' {1..500} >pattern
    mkdir plain
    mount_store store mnt noauto_optimize
    on_both first_changes
    keep first
    scdc optimize --index mnt
    on_both second_changes
    keep dropped
    remount_store store mnt noauto_optimize
    keep second
    on_both last_changes
    scdc snapshot delete mnt dropped
    on_both set_times
    sync mnt
    kill_daemon
    mkdir "$destination"
    cp -r store "$destination/"
    describe_tree plain >"$destination/tree.txt"
    cp first.txt second.txt "$destination/"
    import_numbers
    import_indexed
    scdc backup --keep=2 "$destination/numbers" "$destination/history"
}

destination=$(realpath -- "${1:?usage: tests/golden/make.sh DIR}")
run_tests making
