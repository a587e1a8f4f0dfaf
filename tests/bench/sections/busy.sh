# shellcheck shell=bash disable=SC2154 # variables are shared with the other parts of run.sh
# A mount that is never idle: 200 logs get lines for two minutes, with all upkeep left on.

# window_percentiles MICROSECONDS: the 99th percentile of the delays in each window, in ms.
window_percentiles() {
    awk -v width="$1" '{ print int($1 / width), $2 }' delays | sort -k1,1n -k2,2n | awk '
        function finish() { if (n) print delay[int(n * 0.99 + 0.999)] / 1000; n = 0 }
        $1 != window { finish(); window = $1 }
        { delay[++n] = $2 }
        END { finish() }'
}

section_busy() {
    local corpus source seconds=$((120 / SHRINK)) writer imported usual i
    corpus=$(corpora logs)
    source=$(corpus_path "$corpus")
    text_of_size "$source" "$(file_bytes "$source" | awk '{ print ($1 < 5e7 ? $1 : 5e7) }')" text
    mkdir plain mnt
    feed_logs 200 0 text plain >/dev/null
    scdc import plain imported
    imported=$(disk_bytes imported)

    scdcfs store mnt
    feed_logs 200 "$seconds" text mnt >delays &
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

    # Most tenths of a second see no upkeep, and the worst second is one that does.
    usual=$(window_percentiles 100000 | median)
    figure "$corpus" "99th percentile of an append's delay: usual" ms "$usual"
    figure "$corpus" 'the same in the worst second, over the usual' times \
        "$(calculate "$(window_percentiles 1000000 | sort -g | tail -n 1) / $usual")" '<= 3'
}
