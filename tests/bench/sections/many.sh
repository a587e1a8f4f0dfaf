# shellcheck shell=bash disable=SC2154 # variables are shared with the other parts of run.sh
# A million small files, against a tenth as many.

# creation_time COUNT: leaves the store in ./many, and adds the memory that it took to ./COUNT.kib.
creation_time() {
    local before
    rm -rf many
    mount_store many mnt
    before=$(anonymous_kib "$daemon")
    elapsed workload files "$1" mnt
    sync mnt/0
    sleep 3 # until the daemon has given its buffers back
    echo $(($(anonymous_kib "$daemon") - before)) >>"$1.kib"
    unmount mnt
}

section_many() {
    local count=$((1000000 / SHRINK)) tenth=$((100000 / SHRINK))
    take_turns "$tenth $count" creation_time
    compare files 'time to create each of a million' us "$(calculate "1000 * ${medians[$count]} / $count")" \
        'at 100,000' "$(calculate "1000 * ${medians[$tenth]} / $tenth")" '>= 0.667'
    figure files 'memory for each, as written' bytes \
        "$(calculate "1024 * $(median <"$count.kib") / $count")" '<= 400'
    mount_store many mnt
    verify files 'all are there after a remount' test "$(find mnt -type f -size +0 | wc -l)" = "$count"
    figure files 'memory for each, remounted and listed' bytes \
        "$(calculate "1024 * $(anonymous_kib "$daemon") / $count")" '<= 400'
    unmount mnt
}
