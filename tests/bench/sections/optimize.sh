# shellcheck shell=bash
# The speed and memory of `scdc optimize`.

section_optimize() {
    local corpus store bytes i
    for corpus in $(corpora code linux); do
        # Making the shared store gave the first timing. The others retrain a copy of it.
        store=$(optimized_store "$corpus")
        bytes=$(file_bytes "$(corpus_path "$corpus")")
        cp "$store.time" timings
        cp "$store.memory" memory
        for ((i = 1; i < RUNS; i++)); do
            [[ -d $corpus ]] || cp -r "$store" "$corpus"
            timed_optimize "$corpus" memory >>timings
        done
        figure "$corpus" 'optimize' MB/s "$(calculate "$bytes / $(median <timings) / 1000")" '>= 10'
        figure "$corpus" 'optimize: peak anonymous memory' MiB "$(peak_mib memory)" '<= 1024'
    done
}
