# shellcheck shell=bash disable=SC2154 # variables are shared with the other parts of run.sh
# What 100 snapshots cost, with ten files changed between each, and a search through all of them.

# mount_time STORE: until the top directory answers.
mount_time() {
    elapsed scdcfs "$1" mnt -o noauto_optimize
    unmount mnt
}

# settled_memory STORE
settled_memory() {
    mount_store "$1" mnt
    ls mnt >/dev/null
    sleep 1
    anonymous_mib "$daemon"
    unmount mnt
}

# growth CORPUS MEASURE BEFORE AFTER TARGET
growth() {
    figure "$1" "$2" % "$(awk "BEGIN { x = 100 * ($4 - $3) / $3; print (x > 0 ? x : 0) }")" "$5"
}

# Half of the files are appended to, and half are replaced, as an editor does.
make_history() {
    local file count=0
    while IFS= read -rd '' file; do
        if ((++count % 2)); then
            echo "change $count" >>"mnt/$file"
        else
            sed -i "1i change $count" "mnt/$file"
        fi
        ((count % 10)) || elapsed scdc snapshot create mnt "s$((count / 10))" 2>/dev/null
    done < <(list_files "$1" | shuf -zrn 1000 --random-source=<(workload log 100000 | gzip -c))
}

section_history() {
    local corpus source word one all
    corpus=$(corpora linux)
    source=$(corpus_path "$corpus")
    cp -a "$(imported_store "$corpus")" before
    cp -a before after
    mount_store after mnt
    make_history "$source" >timings
    figure "$corpus" 'making a snapshot: median' ms "$(median <timings)" '< 100'
    figure "$corpus" 'making a snapshot: slowest' ms "$(sort -g timings | tail -n 1)" '< 100'
    unmount mnt
    growth "$corpus" '100 snapshots add to the store' "$(disk_bytes before)" "$(disk_bytes after)" '< 2'
    growth "$corpus" 'and to the memory' "$(settled_memory before)" "$(settled_memory after)" '< 20'
    RUNS=$((RUNS * 3)) take_turns 'before after' mount_time
    growth "$corpus" 'and to the time to mount' "${medians[before]}" "${medians[after]}" '< 20'

    mount_store after mnt
    choose_queries "$corpus"
    for word in $(cd "$work/$corpus.queries-$SEED" && draw_mix 5 | awk '$1 == "rare" { print $3 }'); do
        one=$(time_process mnt scdc grep -lF -e "$word" .scdc-snapshots/s50)
        all=$(time_process mnt scdc grep -lF -e "$word" .scdc-snapshots)
        calculate "$all / $one"
    done >ratios
    figure "$corpus" 'a rare word in all snapshots, over one: median' times "$(median <ratios)" '<= 3'
    figure "$corpus" 'a rare word in all snapshots, over one: worst' times "$(sort -g ratios | tail -n 1)" '<= 3'
    verify "$corpus" 'that search equals one of each snapshot' cmp \
        <(cd mnt && scdc grep -lF -e "$word" .scdc-snapshots) <(cd mnt && scdc grep -lF -e "$word" .scdc-snapshots/*)
    unmount mnt
}
