# shellcheck shell=bash disable=SC2154 # variables are shared with the other parts of run.sh
# Logs: a gigabyte of unique ids, and lines appended one at a time.

# Ids from the start, the middle and the end: UUIDs and hashes.
every_id_is_found() {
    local offset line id size
    size=$(stat -c %s ids.log)
    for offset in 0 $((size / 3)) $((size * 2 / 3)) $((size - 400)); do
        line=$(dd if=ids.log iflag=skip_bytes "skip=$offset" bs=400 count=1 status=none | sed -n 2p)
        [[ $line =~ id=([^ ]+)\ digest=([^ ]+) ]] || return 1
        for id in "${BASH_REMATCH[@]:1}"; do
            [[ $(scdc grep -F "$id" mnt/ids.log) == "$line" ]] || return 1
        done
    done
}

unique_ids() {
    workload log "$GIGABYTE" >ids.log
    mount_store ids mnt
    cp ids.log mnt
    sync mnt/ids.log
    figure logs 'anonymous memory after 1 GB of unique ids' MiB "$(anonymous_mib "$daemon")" '< 400'
    verify logs 'each id that is looked for is found, and once' every_id_is_found
    figure logs 'anonymous memory after those searches' MiB "$(anonymous_mib "$daemon")" '< 400'
    unmount mnt
    figure logs 'size' % "$(calculate "100 * $(disk_bytes ids) / $(stat -c %s ids.log)")"
}

# A store's files only grow, so the sum of their greatest sizes counts what was reclaimed, too.
appended_lines() {
    local i line count=$((100000 / SHRINK))
    mount_store appended mnt
    for ((i = 0; i < count; i++)); do
        printf -v line '%08d worker %02d finished job %05d of the nightly batch in %05d ms, all well' \
            "$i" $((RANDOM % 16)) "$RANDOM" "$RANDOM"
        echo "${line:0:79}" >>mnt/lines
        echo "${line:0:79}" >>lines
        ((i % 250)) || find appended -ignore_readdir_race -type f -printf '%f %s\n' >>sizes
    done
    find appended -ignore_readdir_race -type f -printf '%f %s\n' >>sizes
    verify logs 'appended lines read back' cmp lines mnt/lines
    unmount mnt
    find appended -type f -printf '%f %s\n' >>sizes
    figure logs "written for 100,000 appends, over the text's size" times "$(awk -v text="$(stat -c %s lines)" '
        $2 > most[$1] + 0 { sum += $2 - most[$1]; most[$1] = $2 } END { print sum / text }' sizes)" '<= 3'
}

section_logs() {
    unique_ids
    appended_lines
}
