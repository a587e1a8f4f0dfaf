# shellcheck shell=bash disable=SC2154 # variables are shared with the other parts of run.sh
# A million small files, against a tenth as many.

# creation_time COUNT: leaves the store in ./many, and the memory that the files took in ./grown.
creation_time() {
    local before
    rm -rf many
    mount_store many mnt
    before=$(anonymous_kib "$daemon")
    elapsed workload files "$1" mnt
    sync mnt/0
    sleep 3 # until the daemon has given its buffers back
    echo $(($(anonymous_kib "$daemon") - before)) >grown
    unmount mnt
}

section_many() {
    local count=$((1000000 / SHRINK)) few many few_kib
    few=$(repeat creation_time $((count / 10)))
    few_kib=$(<grown)
    many=$(repeat creation_time "$count")
    compare files 'time to create each of a million' us "$(calculate "1000 * $many / $count")" \
        'at 100,000' "$(calculate "10000 * $few / $count")" '>= 0.667'
    figure files 'memory for each, as written' bytes "$(calculate "1024 * $(<grown) / $count")" '<= 400'
    figure files 'memory for each beyond the first tenth' bytes \
        "$(calculate "1024 * ($(<grown) - $few_kib) / (0.9 * $count)")" '<= 400'
    mount_store many mnt
    verify files 'all are there after a remount' test "$(find mnt -type f -size +0 | wc -l)" = "$count"
    figure files 'memory for each, remounted and listed' bytes \
        "$(calculate "1024 * $(anonymous_kib "$daemon") / $count")" '<= 400'
    unmount mnt
}
