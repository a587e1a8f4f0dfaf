# shellcheck shell=bash
# The whole store by du, as a share of the text; and that the text comes back.

# percent BYTES DIR
percent() {
    calculate "100 * $1 / $(file_bytes "$2")"
}

btrfs_used() {
    btrfs filesystem sync "$1"
    btrfs filesystem df -b "$1" |
        awk -F 'used=' '/^(Data|Metadata)/ { sum += $2 } END { printf "%.0f\n", sum }'
}

# btrfs_bytes DIR: the data and metadata that a copy adds.
btrfs_bytes() {
    local before
    make_btrfs image "$1"
    mount_btrfs image btrfs
    before=$(btrfs_used btrfs)
    copy_in "$1" btrfs
    echo $(($(btrfs_used btrfs) - before))
    unmount btrfs
}

# squashfs_bytes DIR
squashfs_bytes() {
    mksquashfs "$1" squashed -noappend -comp zstd -Xcompression-level 19 -b 1M -quiet -no-progress
    stat -c %s squashed
    rm squashed
}

# verify_copy CORPUS SOURCE STORE
verify_copy() {
    mount_store "$3" mnt
    verify "$1" 'copied in and remounted, equals its source' diff -rq --no-dereference "$2" mnt
    unmount mnt
}

size_after_optimize() {
    local source store ours measure='size after optimize'
    source=$(corpus_path "$1")
    store=$(optimized_store "$1")
    verify_copy "$1" "$source" "$store"
    ours=$(percent "$(disk_bytes "$store")" "$source")
    figure "$1" "$measure" % "$ours" "$(aim "$1" '<=' books=29 dict=27 kdoc=29 code=25 cjk=29 pkgs=23 logs=4.2 tables=18.5)"
    [[ $1 != linux ]] || return 0
    compare "$1" "$measure" % "$ours" 'zstd -19' "$(percent "$(workload zstd-size 19 "$source")" "$source")"
    compare "$1" "$measure" % "$ours" 'zstd -3' "$(percent "$(workload zstd-size 3 "$source")" "$source")"
    if [[ $1 == @(logs|tables|text) ]]; then
        compare "$1" "$measure" % "$ours" squashfs "$(percent "$(squashfs_bytes "$source")" "$source")"
    fi
    if can_mount_btrfs; then
        compare "$1" "$measure" % "$ours" btrfs "$(percent "$(btrfs_bytes "$source")" "$source")"
    else
        skip "$1" 'btrfs needs root and a loop device'
    fi
}

# copy_listed DIR MOUNTPOINT: the files named on standard input.
copy_listed() {
    tar -C "$1" --null -T - -cf - | tar -C "$2" -xf -
}

size_without_optimize() {
    local source store written
    source=$(corpus_path "$1")
    store=$(optimized_store "$1")
    written=$(percent "$(<"$store.written")" "$source")
    figure "$1" 'size as written, never optimized' % "$written" "$(aim "$1" '<=' books=35)"
    compare "$1" 'size as written, never optimized' % "$written" \
        'zstd -3' "$(percent "$(workload zstd-size 3 "$source")" "$source")" "$(aim "$1" '>' books=1)"

    mount_store tenth mnt
    list_files "$source" | sed -zn '1~10p' | copy_listed "$source" mnt
    scdc optimize mnt >/dev/null
    list_files "$source" | sed -z '1~10d' | copy_listed "$source" mnt
    unmount mnt
    figure "$1" 'size when trained on every tenth file' % \
        "$(percent "$(disk_bytes tenth)" "$source")" "$(aim "$1" '<=' books=33)"
}

section_size() {
    local corpus
    for corpus in $(corpora books dict kdoc code cjk pkgs logs tables linux); do
        size_after_optimize "$corpus"
    done
    size_without_optimize "$(corpora books)"
}
