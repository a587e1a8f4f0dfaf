# shellcheck shell=bash disable=SC2154 # variables are shared with the other parts of run.sh
# Blocks in memory on one core, against zstd -3 on the same blocks.

# codec_figure CORPUS JOB: in MB/s. codec_bench also compares every block that it decodes.
codec_figure() {
    local source
    if [[ ! -e $work/$1.codec ]]; then
        source=$(corpus_path "$1")
        codec_bench -r "$RUNS" "$source" >"$work/$1.codec.part"
        mv "$work/$1.codec.part" "$work/$1.codec"
    fi
    sed -n "s/^$2_mb_per_s=//p" "$work/$1.codec"
}

section_codec() {
    local corpus
    for corpus in $(corpora books code); do
        compare "$corpus" 'decode blocks, one core' MB/s "$(codec_figure "$corpus" decode)" \
            'zstd -3' "$(codec_figure "$corpus" zstd_decode)" '>= 1.3'
        compare "$corpus" 'encode blocks, one core' MB/s "$(codec_figure "$corpus" encode)" \
            'zstd -3' "$(codec_figure "$corpus" zstd_encode)" '>= 1'
    done
    for corpus in $(corpora logs tables); do
        [[ $corpus != text ]] || continue
        compare "$corpus" 'decode blocks, one core' MB/s "$(codec_figure "$corpus" decode)" \
            'zstd -3' "$(codec_figure "$corpus" zstd_decode)" '>= 0.5'
        compare "$corpus" 'encode blocks, one core' MB/s "$(codec_figure "$corpus" encode)" \
            'zstd -3' "$(codec_figure "$corpus" zstd_encode)"
    done
}
