# shellcheck shell=bash disable=SC2153,SC2154 # variables are shared with the other parts of run.sh
# The mix of queries (mix.sh) on a store in each of several states, against ripgrep and ugrep on the
# plain files. A state leaves its times in the file ./STATE.ms, one query to a line.

SEARCH_STATES=(appended first store cold written busy avx2 other)
APPENDED=appended-by-the-benchmark
APPEND="echo 'one more line for the log' >>$APPENDED"

# ratios PEER STATE: for each query, how many times faster scdcfs was.
ratios() {
    paste "$1.ms" "$2.ms" | awk '{ print $1 / $2 }'
}

# median_row STATE LABEL PEER TARGET
median_row() {
    figure "$corpus" "$2: median, against $3" times "$(ratios "$3" "$1" | median)" "$4"
}

# slowest_row STATE LABEL TARGET
slowest_row() {
    local ratio i
    read -r i ratio < <(ratios ripgrep "$1" | nl -v0 | sort -k2,2g)
    figure "$corpus" "$2: slowest, against ripgrep" times "$ratio" "$3"
    echo "       which is ${options[i]} ${patterns[i]}"
}

# The geometric means of each kind's times, whose ratio is the mean of its ratios.
rows_by_kind() {
    local kind ours theirs
    while IFS=$'\t' read -r kind ours theirs; do
        compare "$corpus" "kind: $kind" ms "$ours" ripgrep "$theirs"
    done < <(printf '%s\n' "${kinds[@]}" | paste - "$1.ms" ripgrep.ms | awk -F '\t' -v OFS='\t' '
        !count[$1]++ { order[++kinds] = $1 }
        { ours[$1] += log($2); theirs[$1] += log($3) }
        END { while (kind = order[++i]) print kind, exp(ours[kind] / count[kind]), exp(theirs[kind] / count[kind]) }')
}

# search_live STATE LABEL STORE PREPARE: leaves the store mounted. The check also warms the daemon.
search_live() {
    mount_store "$3" mnt
    verify "$corpus" "$2: GNU grep's answers" mix_is_answered mnt scdc grep
    time_mix "$runs" "$4" mnt scdc grep >"$1.ms"
}

# near_the_first_row STATE LABEL
near_the_first_row() {
    median_row "$1" "$2" ripgrep ''
    [[ ! -e appended.ms ]] || figure "$corpus" "$2: share of the first row" times \
        "$(calculate "$(ratios ripgrep "$1" | median) / $(ratios ripgrep appended | median)")" '>= 0.75'
}

state_appended() {
    local label='a line appended'
    search_live appended "$label" copy "$APPEND"
    median_row appended "$label" ripgrep "$(aim "$corpus" '>=' books=6 tables=5 linux=20)"
    slowest_row appended "$label" "$(aim "$corpus" '>=' books=1 tables=1 linux=1)"
    figure "$corpus" "$label: the daemon's anonymous memory" MiB "$(anonymous_mib "$daemon")"
    unmount mnt
    time_mix "$slow_runs" : "$source" ugrep -r >ugrep.ms
    median_row appended "$label" ugrep ''
    rows_by_kind appended
}

state_first() {
    local label='first after mounting' i
    for i in "${!patterns[@]}"; do
        repeat_first_search "$i" | median
    done >first.ms
    median_row first "$label" ripgrep "$(aim "$corpus" '>=' books=1.5 tables=1 linux=4)"
    slowest_row first "$label" ''
    figure "$corpus" 'mounting' ms "$(median <mounting)"
}

repeat_first_search() {
    local run
    mkdir -p mnt
    for ((run = 0; run < slow_runs; run++)); do
        elapsed scdcfs "$store" mnt -o noauto_optimize >>mounting
        time_queries "$1" 1 : mnt scdc grep
        unmount mnt
    done
}

state_store() {
    verify "$corpus" "--store: GNU grep's answers" mix_is_answered . scdc grep "--store=$store"
    time_mix "$slow_runs" : . scdc grep "--store=$store" >store.ms
    median_row store --store ripgrep "$(aim "$corpus" '>=' books=1.5 tables=1 linux=4)"
    slowest_row store --store ''
    [[ $corpus != "$(corpora books)" ]] || cat_one_file
}

# The file of the median size.
cat_one_file() {
    local file
    file=$(find "$source" -type f -printf '%s %P\n' | sort -n | awk '{ x[NR] = $0 } END { print x[int((NR + 1) / 2)] }')
    file=${file#* }
    verify "$corpus" 'scdc cat of one file: same bytes' cmp <(scdc cat "$store" "$file") "$source/$file"
    zstd -qf -3 "$source/$file" -o one.zst
    compare "$corpus" 'scdc cat of one file' ms "$(time_process . scdc cat "$store" "$file")" \
        'zstd -dc' "$(time_process . zstd -dc one.zst)"
}

# Reading a large corpus from the disk for each query would take longer than all the rest.
state_cold() {
    [[ $corpus == "$(corpora books)" ]] || return 0
    sync -f "$store"
    time_mix 1 "workload evict ${store@Q}" . scdc grep "--store=$store" >cold.ms
    time_mix 1 "workload evict ${source@Q}" "$source" rg -uuu >cold-ripgrep.ms
    figure "$corpus" '--store, cold caches: median, against ripgrep' times \
        "$(ratios cold-ripgrep cold | median)" "$(aim "$corpus" '>=' books=3)"
}

state_written() {
    local written=$work/$corpus.only-written label='only written'
    if [[ ! -e $written.ready ]]; then
        rm -rf "$written"
        mount_store "$written" mnt
        copy_in "$source" mnt
        unmount mnt
        touch "$written.ready"
    fi
    search_live written "$label" "$written" "$APPEND"
    unmount mnt
    near_the_first_row written "$label"
}

# Opens the file, appends a line and closes it, some 200 times a second, until ./writing is gone.
write_busily() {
    local never
    exec {never}<> <(:)
    cd mnt || return
    while [[ -e ../writing ]]; do
        eval "$APPEND"
        read -rt 0.005 -u "$never" || :
    done
}

state_busy() {
    local label='a busy writer' writer
    mount_store copy mnt
    touch writing
    write_busily &
    writer=$!
    verify "$corpus" "$label: GNU grep's answers" mix_is_answered mnt scdc grep
    time_mix "$runs" : mnt scdc grep >busy.ms
    rm writing
    wait "$writer"
    unmount mnt
    near_the_first_row busy "$label"
}

state_avx2() {
    grep -qw avx512vbmi /proc/cpuinfo || return 0
    SCDC_KERNEL=avx2 search_live avx2 'AVX2 alone' copy "$APPEND"
    unmount mnt
    median_row avx2 'AVX2 alone' ripgrep ''
}

same_lines_by_getfattr() {
    cmp -s <(answer mnt getfattr --only-values -n "user.scdc.grep,a,U:$rare" .) \
        <(answer "$source" rg -uuu -a --encoding none "$rare" .)
}

# What the mix leaves out.
state_other() {
    mount_store "$store" mnt
    verify "$corpus" "getfattr $rare: same lines" same_lines_by_getfattr
    compare "$corpus" "getfattr $rare" ms "$(time_process mnt getfattr --only-values -n "user.scdc.grep:$rare" .)" \
        ripgrep "$(process_times "$slow_runs" "$source" rg -uuu "$rare" . | median)" "$(aim "$corpus" '>=' linux=5)"
    verify "$corpus" '-F -f with 1,000 words: same lines' same_lines "$source" mnt -F -f "$thousand"
    compare "$corpus" '-F -f with 1,000 words' ms "$(process_times "$runs" mnt scdc grep -F -f "$thousand" . | median)" \
        ripgrep "$(process_times "$slow_runs" "$source" rg -uuu -F -f "$thousand" . | median)" \
        "$(aim "$corpus" '>=' books=2 linux=3)"
    unmount mnt
}

# Every query's times, for a closer look.
save_times() {
    local i file files=(*.ms)
    for file in "${files[@]}"; do
        { echo "${file%.ms}" && xargs printf '%.2f\n' <"$file"; } >"$file.column"
    done
    {
        printf 'kind\tquery\n'
        for i in "${!patterns[@]}"; do
            printf '%s\t%s\n' "${kinds[i]}" "${options[i]} ${patterns[i]//$'\t'/\\t}"
        done
    } | paste - "${files[@]/%/.column}" >"${results%/*}/mix-$corpus.tsv"
}

# On a large corpus a search is long enough to time well in one run, and there are half as many.
search_corpus() {
    local corpus=$1 source store state each=4 runs=$RUNS slow_runs=$(((RUNS + 1) / 2))
    source=$(corpus_path "$corpus")
    store=$(imported_store "$corpus")
    (($(file_bytes "$source") < 500000000)) || each=2 runs=$slow_runs slow_runs=1
    choose_mix "$corpus" "${EACH:-$each}"
    rm -rf copy mounting ./*.ms
    cp -r "$store" copy
    sync -f copy
    rg -uuu -c "$rare" "$source" >/dev/null
    time_mix "$slow_runs" : "$source" rg -uuu >ripgrep.ms
    for state in "${states[@]}"; do
        "state_$state"
    done
    save_times
}

section_search() {
    local corpus state states=("${SEARCH_STATES[@]}") names=(books tables linux)
    [[ -z ${STATES:-} ]] || IFS=, read -ra states <<<"$STATES"
    [[ -z ${ON:-} ]] || IFS=, read -ra names <<<"$ON"
    for state in "${states[@]}"; do
        [[ " ${SEARCH_STATES[*]} " == *" $state "* ]] ||
            give_up "there is no state '$state'; there are: ${SEARCH_STATES[*]}"
    done
    for corpus in $(corpora "${names[@]}"); do
        search_corpus "$corpus"
    done
}
