# shellcheck shell=bash disable=SC2154 # variables are shared with the other parts of run.sh
# The mix: ordinary queries of twelve kinds, drawn by SEED from a sample of a corpus's own lines.

# random(N) is below N. It is Lehmer's generator, since each awk has a rand() of its own.
AWK_RANDOM='function random(below) {
    if (!state) for (state = ENVIRON["SEED"] % 1000003 * 2039 + 1; warm++ < 8;) random(1)
    state = state * 48271 % 2147483647
    return state % below
}'

# pick COUNT: so many of the lines on standard input, at random.
pick() {
    SEED=$SEED LC_ALL=C awk -v count="$1" "$AWK_RANDOM"'
        { line[NR] = $0 } END { while (NR && count--) print line[random(NR) + 1] }'
}

# draw_mix EACH: prints "KIND<tab>OPTIONS<tab>PATTERN" for so many queries of each kind, from
# ./sample and ./counts. A word has three or more ASCII letters, and its rank goes by its lines.
draw_mix() {
    awk 'length($2) >= 3' counts | sort -s -k1,1nr >ranked
    LC_ALL=C grep -aoP '\b[A-Za-z]+ [A-Za-z]+ [A-Za-z]+\b' sample | pick "$1" >phrases || :
    LC_ALL=C grep -aoP '\b(?=[\d.:/-]{3}\d)\d+([.:/-]\d+)*\b' sample | pick "$1" >numbers || :
    SEED=$SEED LC_ALL=C awk -v each="$1" -v OFS='\t' "$AWK_RANDOM"'
        function of_rank(low, high) {
            if (high > NR) high = NR
            if (low > high) low = int(high / 2) + 1
            return word[low + random(high - low + 1)]
        }
        function middle() { return of_rank(300, 2000) }
        function common() { return of_rank(10, 100) }
        function rare() { return singles ? single[random(singles) + 1] : word[NR] }
        function inside(text) { return length(text) < 7 ? text : substr(text, 2 + random(length(text) - 6), 5) }
        { word[NR] = $2 }
        $1 == 1 && length($2) >= 7 { single[++singles] = $2 }
        END {
            split("[A-Z]{6,}|^.{150,}$|[0-9a-f]{12}|[ \t]+$", expression, "|")
            first = random(4)
            for (i = 0; i < each; i++) {
                print "rare", "-n", rare()
                print "middle", "-n", middle()
                print "common", "-n", common()
                print "any case", "-ni", middle()
                print "part", "-n", inside(rare())
                if ((getline text <"phrases") > 0) print "phrase", "-n", text
                if ((getline text <"numbers") > 0) print "number", "-nF", text
                text = middle()
                print "two words", "-nE", text ".*" common()
                text = middle()
                text = text "|" middle()
                print "either", "-nE", text "|" middle()
                print "context", "-nC2", middle()
                print "list", "-l", middle()
                print "no literal", "-cE", expression[(first + i) % 4 + 1]
            }
        }' ranked
}

# choose_mix CORPUS EACH: fills the arrays $kinds, $options and $patterns, and sets $answers to a
# directory that has the digest of GNU grep's answer to each query.
choose_mix() {
    local kind option pattern home=$work/$1.queries-$SEED
    choose_queries "$1"
    kinds=() options=() patterns=() answers=$home/answers-$2
    while IFS=$'\t' read -r kind option pattern; do
        kinds+=("$kind") options+=("$option") patterns+=("$pattern")
    done < <(cd "$home" && draw_mix "$2")
    [[ ! -e $answers/ready ]] || return 0
    mkdir -p "$answers"
    for_each_query ask_gnu_grep "$(corpus_path "$1")"
    touch "$answers/ready"
}

# for_each_query FUNCTION ARGUMENT...: calls FUNCTION NUMBER ARGUMENT..., on all cores.
for_each_query() {
    local core cores i workers=()
    cores=$(nproc)
    for ((core = 0; core < cores; core++)); do
        for ((i = core; i < ${#patterns[@]}; i += cores)); do "$1" "$i" "${@:2}"; done &
        workers+=($!)
    done
    wait "${workers[@]}"
}

# digest DIR PROGRAM...: of its answer, less what it says of the file that the benchmark appends to.
digest() {
    answer "$@" | LC_ALL=C sed "/^$APPENDED/d" | cksum
}

# The C locale is much quicker, and gives the same answer unless case or any character is in play.
ask_gnu_grep() {
    local locale=C
    [[ ${options[$1]} != *i* && (${options[$1]} == *F* || ${patterns[$1]} != *.*) ]] || locale=$LC_ALL
    digest "$2" env "LC_ALL=$locale" grep -raU "${options[$1]}" -e "${patterns[$1]}" . >"$answers/$1"
}

note_wrong_answer() {
    digest "${@:2}" -aU "${options[$1]}" -e "${patterns[$1]}" . | cmp -s - "$answers/$1" ||
        echo "Not GNU grep's answer: ${options[$1]} ${patterns[$1]}"
}

# mix_is_answered DIR PROGRAM...: as GNU grep answers it on the plain files.
mix_is_answered() {
    ! for_each_query note_wrong_answer "$@" | grep .
}

# time_mix COUNT PREPARE DIR PROGRAM...: for each query, the median of COUNT whole processes.
# PREPARE is a shell command that runs before each, and is not timed.
time_mix() {
    time_queries "${!patterns[*]}" "$@"
}

# time_queries 'NUMBER...' COUNT PREPARE DIR PROGRAM...: the same for some of them.
time_queries() {
    local i words commands=() numbers=$1
    shift
    for i in $numbers; do
        words=("${@:4}" "${options[i]}" -e "${patterns[i]}" .)
        [[ $4 != rg ]] || words[-4]=${options[i]%E}
        commands+=("$(quoted "${words[@]}")")
    done
    (cd "$3" && hyperfine -N -i --style none --output pipe --runs "$1" --prepare "$(quoted bash -c "$2")" \
        --export-json "$work/times.json" -- "${commands[@]}" 2>"$work/times.err") ||
        give_up "${*:4}: $(<"$work/times.err")"
    jq -e 'all(.results[].exit_codes[]; . == 0 or . == 1)' "$work/times.json" >/dev/null ||
        give_up "${*:4} failed on a query of the mix"
    jq '.results[].median * 1000' "$work/times.json"
}
