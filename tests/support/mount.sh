# shellcheck shell=bash
# Real mounts for shell tests. Source it in place of check.sh.
#
# A mount that cannot be made fails the test. So does a daemon that ends badly, or logs a line that
# allow_log has not announced. Whatever is still mounted when the test ends is unmounted.

# shellcheck source=tests/support/check.sh
. tests/support/check.sh

declare -A daemons
launcher=() # a command through which mount_store runs the daemon

# Reads the mount table only, so a stuck or dead daemon cannot hold it up.
is_mounted() {
    [[ -n $(findmnt -n -o TARGET --nocanonicalize -M "$(realpath -ms -- "$1")") ]]
}

detach() {
    while is_mounted "$1"; do
        if ((EUID == 0)); then umount -cil "$1"; else fusermount3 -uz "$1"; fi || return
    done
}

# detach_on_exit DIR: for mounts that a test makes by its own means.
detach_on_exit() {
    on_exit detach "$(realpath -ms -- "$1")"
}

# allow_log REGEX: the daemons of this test may log such lines.
allow_log() {
    printf '%s\n' "$1" >>"$private/allowed"
}

daemon_log() {
    cat "$private/daemon.log"
}

check_daemon_log() {
    touch "$private/allowed"
    ! grep -aEv -f "$private/allowed" "$private/daemon.log" | sed 's/^/daemon: /' | grep -a . >&2
}

mounted_or_dead() {
    is_mounted "$1" || ! kill -0 "$2" 2>/dev/null
}

# mount_store [STORE [MOUNTPOINT [OPTIONS]]]: by default `store` on `mnt`. Sets $daemon_pid.
# shellcheck disable=SC2120 # the arguments are optional
mount_store() {
    local store=${1:-store} point=${2:-mnt}
    mkdir -p -- "$point"
    [[ -e $private/daemon.log ]] || on_exit check_daemon_log
    detach_on_exit "$point"
    "${launcher[@]}" scdcfs "$store" "$point" -f ${3:+-o "$3"} >>"$private/daemon.log" 2>&1 &
    daemon_pid=$!
    daemons[$point]=$daemon_pid
    wait_until 30 mounted_or_dead "$point" "$daemon_pid"
    is_mounted "$point" || fail "cannot mount $store: $(daemon_log)"
}

# await_daemon [MOUNTPOINT]: its daemon ends, and ends well.
# shellcheck disable=SC2120 # the arguments are optional
await_daemon() {
    wait "${daemons[${1:-mnt}]}" || fail "the daemon exited with $?"
}

# unmount_store [MOUNTPOINT]
# shellcheck disable=SC2120 # the arguments are optional
unmount_store() {
    scdc umount "${1:-mnt}"
    await_daemon "${1:-mnt}"
}

# remount_store [STORE [MOUNTPOINT [OPTIONS]]]
# shellcheck disable=SC2120 # the arguments are optional
remount_store() {
    unmount_store "${2:-mnt}"
    mount_store "${1:-store}" "${2:-mnt}" "${3:-}"
}

# kill_daemon [MOUNTPOINT]: kill -9, and clear the dead mount away.
# shellcheck disable=SC2120 # the arguments are optional
kill_daemon() {
    local point=${1:-mnt}
    { kill -KILL "${daemons[$point]}" && wait "${daemons[$point]}"; } 2>/dev/null || true
    detach "$point"
}

# mount_small_disk DIR SIZE: an empty filesystem of SIZE bytes (4m, 100k), to be filled.
mount_small_disk() {
    need_root
    mkdir -p -- "$1"
    detach_on_exit "$1"
    mount -t tmpfs -o "size=$2" small "$1"
}

# search PATH PATTERN [OPTION,...]: the answer of the search attribute.
search() {
    getfattr --absolute-names --only-values -n "user.scdc.grep${3:+,$3}:$2" -- "$1"
}

# ruin FILE OFFSET [SIZE]: overwrites SIZE bytes, by default 4 KiB, without growing the file.
ruin() {
    local left=$(($(stat -c %s -- "$1") - $2)) size=${3:-4096}
    head -c $((size < left ? size : left)) /dev/zero | tr '\0' '\252' |
        dd of="$1" bs=4096 seek="$2" oflag=seek_bytes conv=notrunc status=none
}

# largest_segment STORE
largest_segment() {
    find "$1" -name '*.seg' -printf '%s %p\n' | sort -n | tail -n 1 | cut -d' ' -f2-
}
