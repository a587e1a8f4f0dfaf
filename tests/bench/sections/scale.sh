# shellcheck shell=bash disable=SC2154 # variables are shared with the other parts of run.sh
# Ten gigabytes, against one. Needs about 10 GB of disk.

# Every hundredth line names its copy, or the copies would share all their blocks.
write_copies() {
    local copy file
    for ((copy = 1; copy <= $1; copy++)); do
        mkdir "mnt/$copy"
        for file in gigabyte/*; do
            LC_ALL=C sed "1~100s/^/$copy /" "$file" >"mnt/$copy/${file##*/}"
        done
    done
    unmount mnt
}

# writing_time COPIES: leaves the store in ./COPIES.store.
writing_time() {
    rm -rf "$1.store"
    mount_store "$1.store" mnt
    watch_memory "$daemon" "$1.memory"
    elapsed write_copies "$1"
}

finds_each_copy() {
    local once
    once=$(answer gigabyte rg -uuu -a "$rare" . | wc -l)
    ((once > 0 && $(answer mnt scdc grep -aU "$rare" . | wc -l) == once * $1))
}

# searching_time COPIES: with the word from the first gigabyte.
searching_time() {
    mount_store "$1.store" mnt
    verify "$1 GB" "$rare is found in each copy" finds_each_copy "$1" >&2
    time_process mnt scdc grep -a "$rare" .
    anonymous_mib "$daemon" >"$1.searched"
    unmount mnt
}

many_gigabytes() {
    local source small large
    source=$(corpus_path "$1")
    text_of_size "$source" "$GIGABYTE" whole
    mkdir gigabyte
    split -C 1M -a 4 whole gigabyte/
    rm whole
    DIR=$PWD/gigabyte choose_queries text

    take_turns '1 10' writing_time
    compare '10 GB' 'time to write each gigabyte' ms "$(calculate "${medians[10]} / 10")" \
        'at 1 GB' "${medians[1]}" '>= 0.77'
    figure '10 GB' 'writing: peak anonymous memory' MiB "$(peak_mib 10.memory)" '< 400'

    timed_optimize 1.store /dev/null >/dev/null
    timed_optimize 10.store optimize.memory >/dev/null
    figure '10 GB' 'optimize: peak anonymous memory' MiB "$(peak_mib optimize.memory)" '<= 1024'

    small=$(searching_time 1)
    large=$(searching_time 10)
    compare '10 GB' 'time to search each gigabyte' ms "$(calculate "$large / 10")" 'at 1 GB' "$small" '>= 0.77'
    figure '10 GB' 'anonymous memory after those searches' MiB "$(<10.searched)" '< 400'
    measure_mounting '10 GB' 10.store 10/aaaa
}

section_scale() {
    many_gigabytes "$(corpora linux)"
}
