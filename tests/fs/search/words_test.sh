#!/bin/bash
# Search by words and queries as a user meets them: through a mount, its attributes and --store.
. tests/support/mount.sh

mount_poem() {
    mount_store
    printf '%s\r\n' before 'the white' '' '  whale swims' after >mnt/poem
    echo 'so white' >mnt/a
    echo 'whale then' >mnt/b
}

test_output_options_show_every_line_of_a_phrase() {
    mount_poem
    words() { scdc grep --words 'white whale' "$@" | tr -d '\r' | paste -sd'|'; }
    expect_equal "$(words -n mnt/poem)" '2:the white|3:|4:  whale swims'
    expect_equal "$(words -c mnt/poem)" 3
    expect_equal "$(words -l mnt)" mnt/poem
    expect_equal "$(words -L mnt)" 'mnt/a|mnt/b'
    expect_equal "$(words -ob mnt/poem)" '12:white|23:whale'
    expect_equal "$(words -vn mnt/poem)" '1:before|5:after'
    expect_equal "$(words -nC1 mnt/poem)" '1-before|2:the white|3:|4:  whale swims|5-after'
    expect_equal "$(words -m1 mnt/poem)" 'the white'
    expect_equal "$(GREP_COLORS='ms=1:ne' words --color=always mnt/poem)" \
        $'the \e[1mwhite\e[m||  \e[1mwhale\e[m swims'
    expect_equal "$(scdc grep --words --json 'white whale' mnt | jq -c '[.line, .spans]' | xargs)" \
        '[2,[[4,9]]] [3,[]] [4,[[2,7]]]'
    expect_equal "$(search mnt/poem 'whyte whale' errors=1,o | xargs)" 'white whale'
    unmount_store
}

# Each row is a text in printf's notation, options and a query.
test_text_is_found_as_people_type_it() {
    local rows=(
        'host 192.168.1.10 at example.com' '' '192.168.1.10 example.com'
        '我住在北京市。' '' 北京
        '東京でLinuxを使う' '' 'Linux　使う'
        'ภาษาไทยง่าย' '' ไทย
        'Mu\314\210ller' '' Müller
        'Göthe' '' $'Go\314\210the'
        'café İzmir كَتَبَ' fold 'cafe izmir كتب'
        'har-\npoon, _white_, \357\254\201sh' fold 'harpoon white fish'
        'if (a[i] == *p) AND' F '(a[i] == *p) AND'
    ) i
    mkdir tree
    for ((i = 0; i < ${#rows[@]}; i += 3)); do
        # shellcheck disable=SC2059 # the text is a format
        { make_text 70000 "$i" | tr -cd 'a-z \n' && printf "\n${rows[i]}\n"; } >"tree/$i"
    done
    scdc import --index tree store
    mount_store
    for ((i = 0; i < ${#rows[@]}; i += 3)); do
        local option=${rows[i + 1]} query=${rows[i + 2]} flag=()
        case $option in F) flag=(-F) ;; fold) flag=(--fold) ;; esac
        expect_equal "$(scdc query "${flag[@]}" "$query" mnt)" "mnt/$i"
        expect_equal "$(scdc query "${flag[@]}" "$query" tree)" "tree/$i"
        expect_equal "$(getfattr --only-values -n "user.scdc.query${option:+,$option}:$query" mnt)" "$i"
    done
    expect_equal "$(scdc grep -l Müller mnt)" mnt/12
    expect_equal "$(scdc grep -lw $'Go\314\210the' mnt)" mnt/15
    expect_status 1 scdc grep -U Müller mnt
    expect_equal "$(scdc grep --words -Fo 'a[i]' mnt/24)" 'a[i'
    expect_error 'needs --words' scdc grep --fold cafe mnt
    unmount_store
}

test_a_habit_gets_a_hint_only_when_nothing_is_found() {
    echo examples >file
    expect_status 1 scdc query 'exam*' file
    expect_match "$stderr" 'exam#'
    expect_status 1 scdc grep --words 'exam*' file
    expect_match "$stderr" 'exam#'
    expect_status 1 scdc query 'examples -zebra' file
    expect_match "$stderr" 'NOT zebra'
    expect_status 0 scdc query 'examples*' file
    expect_equal "$stderr" ''
    expect_status 1 scdc query -F 'exam*' file
    expect_equal "$stderr" ''
}

test_chinese_ranks_as_its_characters_would_with_spaces() {
    mkdir joined spaced
    echo '北京很大北京很美' >joined/twice
    echo '我住北京' >joined/short
    echo '我的朋友去年住在北京市' >joined/long
    echo '北方的京剧' >joined/none
    local file
    for file in twice short long none; do
        LC_ALL=C.UTF-8 sed 's/北京/a b /g; s/[^ab ]/x /g' "joined/$file" >"spaced/$file"
    done
    scores() { (cd "$1" && scdc query --rank "$2" . | cut -d: -f1); }
    expect_equal "$(scores joined 北京)" "$(scores spaced '"a b"')"
    expect_equal "$(scores joined 北京 | cut -f2 | xargs)" './twice ./short ./long'
}

test_stopwords_come_from_the_users_file() {
    mount_store
    echo 'le chat DE la maison' >mnt/french
    printf 'de\nla\ndu\n' >list
    expect_equal "$(scdc grep --words --stopwords=list -o 'chat du maison' mnt/french)" \
        'chat DE la maison'
    expect_status 1 scdc grep --words --stopwords 'chat du maison' mnt
    expect_equal "$(scdc query --stopwords=list 'du AND "chat maison"' mnt)" mnt/french
    unmount_store
}

test_utf16_is_searched_and_ranked_as_text() {
    mount_store
    { make_text 1500000 && printf '\nwhite\nwhale\n' && make_text 100000 2; } >mnt/narrow
    iconv -t UTF-16 mnt/narrow >mnt/wide
    expect_equal "$(scdc grep --words -nh 'white whale' mnt/wide)" \
        "$(scdc grep --words -nh 'white whale' mnt/narrow)"
    scdc query --rank --json '"white whale" the' mnt >ranked
    expect_equal "$(jq -r .path ranked | xargs)" 'mnt/narrow mnt/wide'
    expect_equal "$(jq -c 'del(.path)' ranked | uniq | wc -l)" 1
    unmount_store
}

test_scores_ignore_what_the_caller_cannot_read() {
    need_root
    mount_store store mnt allow_other
    rank() { "$@" getfattr --only-values -n user.scdc.query,rank,json:whale mnt; }
    echo 'one whale' >mnt/open
    echo 'no such beast here' >mnt/other
    local alone
    alone=$(rank as_user 1001)
    expect_match "$alone" '"path":"open"'
    mkdir -m 700 mnt/closed
    echo 'whale whale whale' | tee mnt/closed/file >mnt/private
    chmod 600 mnt/private
    expect_equal "$(rank as_user 1001)" "$alone"
    expect_equal "$(rank env | wc -l)" 3
    unmount_store
}

test_a_query_takes_several_paths_as_one_collection() {
    mkdir -p tree/{x,y,z}
    echo 'whale' >tree/x/one
    echo 'whale and ship' >tree/y/two
    echo 'ship' >tree/y/three
    scdc import tree store
    expect_equal "$(scdc query --store store --rank whale x y)" \
        "$(scdc query --store store --rank whale)"
    expect_equal "$(scdc query --store store -Z ship y | tr '\0' '|')" 'y/three|y/two|'
    expect_equal "$(scdc query --store store --exclude='t*' 'whale OR ship')" x/one
    expect_status 0 scdc query --store store -q whale
    expect_equal "$stdout" ''
    expect_status 1 scdc query --store store --rank whale z
    expect_status 2 scdc query --store store whale x absent
    expect_equal "$stdout" x/one
    expect_error 'a term is missing at character 10' scdc query --store store 'whale AND'
}

test_a_ranked_line_is_short_and_harmless() {
    mkdir tree
    { printf 'é%.0s ' {1..999} && printf 'whale\e[2J\t\xff' && printf ' é%.0s' {1..999}; } >tree/long
    scdc import tree store
    local line
    line=$(scdc query --store store --rank whale | iconv -f UTF-8 -t UTF-8)
    expect_match "$line" $'^[0-9.]+\tlong:1:\\.\\.\\..* whale\\\\x1b\\[2J\t\\\\xff .*\\.\\.\\.$'
    expect_that "${#line} < 400"
    expect_equal "$(scdc query --store store --rank --json whale | jq .cut)" true
}

test_a_damaged_file_is_listed_only_if_that_is_certain() {
    mkdir tree
    { echo first && make_text 3000000 && echo ' last'; } >tree/book
    scdc import tree store
    local segment
    segment=$(largest_segment store)
    ruin "$segment" $(($(stat -c %s "$segment") / 2)) 100
    expect_status 2 scdc query --store store 'first AND last'
    expect_equal "$stdout" book
    expect_status 2 scdc query --store store 'NOT absent OR NOT missing'
    expect_equal "$stdout" ''
    expect_equal "$(grep -c book <<<"$stderr")" 1
    expect_status 2 scdc query --store store --rank last
    expect_match "$stdout" $'\tbook:\\?:.* last$'
    expect_equal "$(grep -c book <<<"$stderr")" 1
}

test_an_index_spares_most_of_the_store() {
    mkdir tree
    local i touched
    for i in $(seq 40); do make_text 200000 "$i" >"tree/$i"; done
    printf '\nthe lighthouse\nkeeper\n' >>tree/17
    scdc import --index tree store
    for i in 'grep -l -k1 lighthuose|lighthous' 'grep -l --words lighthouse,keeper' \
        'query lighthouse,keeper'; do
        # shellcheck disable=SC2086 # the words are the arguments
        expect_status 0 scdc $i --stats --store store
        expect_equal "$stdout" 17
        touched=$(grep -oP 'touched_percent \K[0-9]+' <<<"$stderr")
        expect_that "$touched < 25"
    done
}

run_tests "$@"
