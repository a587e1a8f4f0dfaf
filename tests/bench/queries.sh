# shellcheck shell=bash disable=SC2154 # variables are shared with the other parts of run.sh
# Queries, chosen by rule from an even sample of a corpus's lines; and the check of their answers.

SAMPLE_BYTES=16000000

# spread COUNT FILE: so many lines at even steps through FILE, starting at one that SEED picks.
spread() {
    awk -v count="$1" -v total="$(wc -l <"$2")" -v seed="$SEED" '
        BEGIN { step = total > count ? int(total / count) : 1; pick = (seed + int(step / 2)) % step }
        (NR - 1) % step == pick && taken++ < count' "$2"
}

# Lines of "LINES WORD" for the words of ASCII letters in ./sample, in order of first appearance.
count_words() {
    LC_ALL=C awk -F '[^A-Za-z0-9_\200-\377]+' '{
        for (i = 1; i <= NF; i++)
            if ($i ~ /^[A-Za-z]+$/ && last[$i] != NR) {
                if (!lines[$i]++) order[++words] = $i
                last[$i] = NR
            }
    } END { for (i = 1; i <= words; i++) print lines[order[i]], order[i] }' sample
}

# nearest NUMBER COUNT: of lines that start with a number, the words of those nearest to it.
nearest() {
    awk -v aim="$1" '{ print ($1 > aim ? $1 - aim : aim - $1), $2 }' | sort -s -k1,1g |
        awk -v count="$2" 'NR <= count { print $2 }'
}

# word_on_one_line_in NUMBER LETTERS: a word of so many letters or more, counted inside others too.
word_on_one_line_in() {
    local aim=$(($(wc -l <sample) / $1)) word
    for word in $(awk -v letters="$2" 'length($2) >= letters' counts | nearest "$aim" 15); do
        echo "$(LC_ALL=C grep -acF "$word" sample) $word"
    done | nearest "$aim" 1
}

# rare_word DIR: of 8 to 12 letters, and in under ten places, in any case. Failing that, the rarest.
rare_word() {
    awk '$1 == 1 && $2 ~ /^[A-Za-z][a-z]+$/ && length($2) >= 8 && length($2) <= 12 { print $2 }' counts >once
    [[ -s once ]] || cut -d' ' -f2 counts >once
    spread 40 once >candidates
    rg -uuu -aoiIN -F -f candidates "$1" >places
    awk 'FILENAME == "places" { places[tolower($0)]++; next }
        { n = places[tolower($0)]; if (n) print (n < 10 ? 0 : n), $0 }' places candidates | nearest 0 1
}

# choose_queries CORPUS: sets $rare, $middling (one line in 10,000) and $thousand, a file of
# 1,000 words.
choose_queries() {
    local home=$work/$1.queries-$SEED source
    if [[ ! -e $home/ready ]]; then
        source=$(corpus_path "$1")
        mkdir -p "$home"
        (
            cd "$home" || exit
            list_files "$source" | (cd "$source" && LC_ALL=C xargs -0 sh -c 'grep -hI "" "$@" || :' sh) |
                awk -v step=$(($(file_bytes "$source") / SAMPLE_BYTES + 1)) 'NR % step == 0' >sample
            count_words >counts
            awk 'length($2) >= 6 { print $2 }' counts >long
            [[ -s long ]] || give_up "$source has too few words in ASCII letters to choose queries"
            spread 1000 long >thousand
            rare_word "$source" >rare
            word_on_one_line_in 10000 6 >middling
            touch ready
        )
    fi
    # shellcheck disable=SC2034 # for the sections
    rare=$(<"$home/rare") middling=$(<"$home/middling") thousand=$home/thousand
}

# answer DIR PROGRAM...: its lines in a form that does not depend on the order of files. ripgrep
# prints no counts of 0, so those go.
answer() {
    (cd "$1" && { "${@:2}" || (($? == 1)) || echo "$2 failed"; }) |
        LC_ALL=C sed -e 's|^\./||' -e '/^[^:]*:0$/d' | LC_ALL=C sort
}

# same_lines SOURCE MOUNTPOINT [-E] OPTION... PATTERN: scdc grep finds something, and just what
# ripgrep finds. Where ripgrep has its own idea of a word or a character, GNU grep decides.
same_lines() {
    local syntax=()
    [[ $3 != -E ]] || syntax=(-E)
    answer "$2" scdc grep -aU "${@:3}" . >ours
    [[ -s ours ]] || return 1
    answer "$1" rg -uuu -a --encoding none "${@:3+${#syntax[@]}}" . | cmp -s ours - ||
        answer "$1" grep -raU "${@:3}" . | cmp -s ours -
}
