#!/bin/bash
# Numbers that are stored in columns are found like any other text, by every kind of search.
. tests/support/mount.sh

make_numbers() {
    mkdir plain
    awk -v seed="${SCDC_TEST_SEED:-0}" 'BEGIN {
        srand(seed + 1)
        for (i = 0; i < 12000; i++) {
            time += int(rand() * 3)
            printf "%d,%.2f,%05d,id%d,%s\n", 700000 + i, rand() * 50, rand() ^ 4 * 99999,
                rand() * 9000, i % 997 ? "well" : "ill" >"plain/table"
            printf "%02d:%02d:%02d sent %dK to 10.0.%d.%d\n", time / 3600, time / 60 % 60, time % 60,
                rand() ^ 3 * 5000, rand() * 4, rand() * 256 >"plain/log"
        }
        print "711999,3.94,00000,id123456789012345678901234,last" >"plain/table"
    }'
}

# same_as_grep ARGUMENT...: in the mount, twice for the sake of its filters, and in the store.
same_as_grep() {
    env -C plain grep "$@" log table >wanted || :
    cmp wanted <(env -C mnt scdc grep "$@" log table) || fail "first search: $*"
    cmp wanted <(env -C mnt scdc grep "$@" log table) || fail "second search: $*"
    cmp wanted <(scdc grep --store store "$@" log table) || fail "--store: $*"
}

check_searches() {
    local pattern
    mount_store
    for pattern in 705123 0512 '3\.94' ',0000' id77 d123 45678901234 7K 'K to 10.0.3.25' 01:00: \
        ill 999999 '^7000.[05],' '[0-9]\{4\}K' 'id[0-9],'; do
        same_as_grep -nb "$pattern"
        same_as_grep -cw "$pattern"
    done
    same_as_grep -oi -e ID88 -e 123k -e 711998
    same_as_grep -nP '\bid\d{2}\b'
    same_as_grep -C1 -F ,ill
    expect_equal "$(scdc grep --words -h '711999 3 94' mnt)" "$(tail -n 1 plain/table)"
    expect_equal "$(scdc grep --words -h 705123 mnt)" "$(grep -w 705123 plain/table)"
    expect_equal "$(scdc query '705123 AND NOT sent' mnt)" mnt/table
    expect_equal "$(scdc query '"0K to 10"' mnt)" mnt/log
    unmount_store
}

test_numbers_are_found_with_and_without_an_index() {
    make_numbers
    scdc import plain store
    expect_that "$(cat store/* | wc -c) < $(zstd -c plain/* | wc -c)"
    check_searches
    scdc optimize --index store
    check_searches
}

test_numbers_are_found_as_they_were_written() {
    make_numbers
    mount_store
    cp plain/* mnt
    unmount_store
    check_searches
}

test_a_line_is_not_decoded_for_two_numbers_that_are_far_apart() {
    local decoded
    mkdir plain
    make_text 400000 | awk '{
        for (i = 0; i < 12; i++) printf "%d.%d,", rand() * 40, rand() * 40
        print $1
    }' >plain/table
    scdc import plain store
    expect_status 0 scdc grep --store store --stats -F 31.27 table
    expect_equal "$stdout" "$(grep -F 31.27 plain/table)"
    decoded=$(grep -oP 'candidate_lines \K[0-9]+' <<<"$stderr")
    expect_that "3 * $decoded < $(grep -w 31 plain/table | grep -cw 27)"
}

run_tests "$@"
