# shellcheck shell=bash disable=SC2154 # variables are shared with the other parts of run.sh
# A mount that is never idle: 200 logs get lines for two minutes, with all upkeep left on.

# delay_percentile SHARE UPKEEP: in ms, of the appends during upkeep (1) or of the others (0).
delay_percentile() {
    awk -v upkeep="$2" '$2 == upkeep { print $1 }' delays | sort -n |
        awk -v share="$1" '{ delay[NR] = $1 } END { print delay[int((NR - 1) * share) + 1] / 1000 }'
}

section_busy() {
    local corpus source seconds=$((120 / SHRINK)) writer imported usual threads i
    corpus=$(corpora logs)
    source=$(corpus_path "$corpus")
    text_of_size "$source" "$(file_bytes "$source" | awk '{ print ($1 < 5e7 ? $1 : 5e7) }')" text
    mkdir plain mnt
    feed_logs 200 0 text plain >/dev/null
    scdc import plain imported
    imported=$(disk_bytes imported)

    mkdir store
    mount_store store mnt auto_optimize
    sleep 0.5
    mapfile -t threads < <(grep -l '^upkeep-' "/proc/$daemon/task/"*/comm)
    feed_logs 200 "$seconds" text mnt "${threads[@]%/comm}" >delays &
    writer=$!
    # The text grows evenly, so each size is scaled to the end.
    sleep $((seconds * 5 / 6))
    for ((i = seconds * 5 / 6; i < seconds; i++)); do
        calculate "$(disk_bytes store 2>/dev/null) * $seconds / $i / $imported"
        sleep 1
    done >sizes
    wait "$writer"
    figure "$corpus" 'size over the imported, in the last sixth: median' times "$(median <sizes)" '<= 1.3'
    figure "$corpus" 'size over the imported, in the last sixth: most' times "$(sort -g sizes | tail -n 1)"
    verify "$corpus" 'the logs read back' diff -r plain mnt
    unmount mnt
    figure "$corpus" 'size over the imported, once unmounted' times \
        "$(calculate "$(disk_bytes store) / $imported")" '<= 1.3'

    usual=$(delay_percentile 0.99 0)
    figure "$corpus" "99th percentile of an append's delay: usual" ms "$usual"
    figure "$corpus" 'the same during upkeep, over the usual' times \
        "$(calculate "$(delay_percentile 0.99 1) / $usual")" '<= 3'
    figure "$corpus" 'the longest delay: usual' ms "$(delay_percentile 1 0)"
    figure "$corpus" 'the longest delay: during upkeep' ms "$(delay_percentile 1 1)"
    figure "$corpus" 'appends during upkeep' % "$(awk '{ sum += $2 } END { print 100 * sum / NR }' delays)"
}
