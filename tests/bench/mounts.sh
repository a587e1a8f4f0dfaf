# shellcheck shell=bash disable=SC2154 # variables are shared with the other parts of run.sh
# Mounts of scdcfs and its peers, and the stores that the sections share.

# mount_store STORE MOUNTPOINT [OPTION]: sets $daemon. Unless told to, it never retrains.
mount_store() {
    local store pid
    store=$(realpath -m "$1")
    mkdir -p "$2"
    scdcfs "$store" "$2" -o "noauto_optimize${3:+,$3}"
    for pid in $(ps -o pid= -C scdcfs --sort=start_time); do
        ! grep -qzxFs -- "$store" "/proc/$pid/cmdline" || daemon=$pid
    done
    [[ -d /proc/${daemon:-none} ]] || give_up "cannot find the daemon of $store"
}

# unmount MOUNTPOINT
unmount() {
    case $(findmnt -no FSTYPE -M "$1") in
    fuse.scdcfs) scdc umount "$1" ;;
    fuse*) fusermount3 -u "$1" ;;
    *) umount "$1" ;;
    esac
}

unmount_all() {
    local point
    while IFS= read -r point; do
        [[ $point == "$work"/* ]] || continue
        unmount "$point" || fusermount3 -uz "$point" || umount -il "$point"
    done < <(findmnt -J -l -o TARGET | jq -r '.filesystems | reverse[] | .target')
}

can_mount_btrfs() {
    ((EUID == 0)) && [[ -e /dev/loop-control ]] &&
        { grep -qw btrfs /proc/filesystems || modprobe -q btrfs; }
}

# make_btrfs IMAGE DIR: with room for DIR, and one copy of the metadata.
make_btrfs() {
    rm -f "$1"
    truncate -s $(($(disk_bytes "$2") * 2 + 2 ** 31)) "$1"
    mkfs.btrfs -q -m single "$1" >/dev/null
}

# mount_btrfs IMAGE MOUNTPOINT
mount_btrfs() {
    mkdir -p "$2"
    mount -o loop,compress-force=zstd:3 "$1" "$2"
}

# copy_in DIR MOUNTPOINT
copy_in() {
    cp -a "$1/." "$2"
}

# timed_optimize STORE MEMORY_FILE [OPTION]: prints the time that `scdc optimize` takes.
timed_optimize() {
    scdc optimize "${@:3}" "$1" >/dev/null &
    local pid=$!
    watch_memory "$pid" "$2" >/dev/null
    elapsed wait "$pid"
}

# optimized_store CORPUS: prints the path of a store into which the corpus was copied, and which was
# then optimized. Leaves what that took in files beside it.
optimized_store() {
    local store=$work/$1.store source
    if [[ ! -e $store.ready ]]; then
        source=$(corpus_path "$1")
        rm -rf "$store" "$store".*
        mount_store "$store" "$work/filling"
        copy_in "$source" "$work/filling"
        unmount "$work/filling"
        disk_bytes "$store" >"$store.written"
        timed_optimize "$store" "$store.memory" >"$store.time"
        touch "$store.ready"
    fi
    echo "$store"
}

# imported_store CORPUS: prints the path of the store that `scdc import` makes with no options.
imported_store() {
    local store=$work/$1.imported
    [[ -e $store ]] || scdc import "$(corpus_path "$1")" "$store" >/dev/null
    echo "$store"
}
