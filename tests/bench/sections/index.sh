# shellcheck shell=bash disable=SC2154 # variables are shared with the other parts of run.sh
# The block index: its size, how much it lets a search skip, and the speed that gives.

# cold_scdc_time SECONDS: a running daemon keeps the store mapped, so it must stop for the store to
# leave the cache. The search comes so long after the new one has started.
cold_scdc_time() {
    evict indexed
    mount_store indexed mnt
    sleep "$1"
    evict indexed
    process_times 1 mnt scdc grep "$rare" .
    unmount mnt
}

cold_ripgrep_time() {
    evict "$1"
    process_times 1 "$1" rg -uuu "$rare" .
}

touched_bytes() {
    scdc grep --stats "$rare" mnt 2>&1 >/dev/null | grep -oP 'touched_bytes\D+\K\d+'
}

search_with_index() {
    local corpus=$1 source=$2 label="rare word: $rare" ours theirs
    mount_store indexed mnt
    verify "$corpus" "$label: same lines" same_lines "$source" mnt "$rare"
    figure "$corpus" 'share of the store that it touches' % \
        "$(calculate "100 * $(touched_bytes) / $(disk_bytes indexed)")" "$(aim "$corpus" '<' linux=5)"
    ours=$(time_process mnt scdc grep "$rare" .)
    unmount mnt
    compare "$corpus" "$label" ms "$ours" ripgrep "$(time_process "$source" rg -uuu "$rare" .)" \
        "$(aim "$corpus" '>=' linux=50)"

    export CSEARCHINDEX=$PWD/csearch.index
    cindex -reset "$source" 2>/dev/null
    # codesearch leaves out files that it takes for data, so it may find nothing.
    if csearch "$rare" >/dev/null; then
        compare "$corpus" "$label" ms "$ours" codesearch "$(time_process . csearch "$rare")"
    else
        skip "$corpus" "codesearch does not find $rare"
    fi
    compare "$corpus" 'index size' % "$(percent "$(file_bytes indexed -name '*.index')" "$source")" \
        codesearch "$(percent "$(stat -c %s "$CSEARCHINDEX")" "$source")"

    theirs=$(repeat cold_ripgrep_time "$source")
    compare "$corpus" "cold caches, straight after mounting: $rare" ms "$(repeat cold_scdc_time 0)" \
        ripgrep "$theirs" "$(aim "$corpus" '>=' linux=50)"
    compare "$corpus" "cold caches, a second after mounting: $rare" ms "$(repeat cold_scdc_time 1)" \
        ripgrep "$theirs" "$(aim "$corpus" '>=' linux=50)"
}

section_index() {
    local corpus source store
    for corpus in $(corpora books linux); do
        source=$(corpus_path "$corpus")
        store=$(optimized_store "$corpus")
        rm -rf indexed
        cp -r "$store" indexed
        scdc optimize --index indexed >/dev/null
        verify "$corpus" 'an index was made' test "$(file_bytes indexed -name '*.index')" -gt 0
        figure "$corpus" 'index size' % "$(percent "$(file_bytes indexed -name '*.index')" "$source")" \
            "$(aim "$corpus" '<=' books=3 linux=3)"
        if [[ $corpus == "$(corpora linux)" ]]; then
            choose_queries "$corpus"
            search_with_index "$corpus" "$source"
        fi
    done
}
