#!/bin/bash
# Snapshots and backups that remember, as their users meet them.
. tests/support/mount.sh

S=.scdc-snapshots

names_in() {
    scdc snapshot list "$1" | awk '{ print $3 }' | paste -sd ' '
}

test_a_snapshot_shows_the_tree_as_it_was_and_is_read_only() {
    make_tree tree
    mount_store
    cp -a tree mnt/
    expect_error 'No such file' ls "mnt/$S"
    exec 3>mnt/open
    echo unflushed >&3
    expect_equal "$(scdc snapshot create mnt one)" one
    echo later >&3
    exec 3>&-
    rm -r mnt/tree
    kill_daemon
    mount_store
    scdc optimize mnt
    expect_same_tree tree "mnt/$S/one/tree"
    expect_equal "$(cat "mnt/$S/one/open") $(ls -A mnt)" 'unflushed open'
    expect_error 'Read-only' sh -c "echo x >>mnt/$S/one/open"
    expect_error 'Read-only' rm "mnt/$S/one/open"
    expect_error 'Read-only' chmod 600 "mnt/$S/one/open"
    expect_error 'Read-only' mkdir "mnt/$S/two"
    expect_error 'Read-only' ln "mnt/$S/one/open" mnt/link
    cp -a "mnt/$S/one/tree" mnt/
    expect_same_tree tree mnt/tree
    scdc snapshot delete mnt one
    expect_error 'No such file' ls "mnt/$S/one"
    unmount_store
    expect_status 0 scdc check store
}

test_the_commands_work_without_a_mount_and_name_mistakes() {
    local name
    make_tree tree
    scdc import tree store
    name=$(scdc snapshot create store)
    expect_match "$name" '^20..-..-..T......Z$'
    scdc snapshot create store 'a "b"'
    expect_error 'of that name' scdc snapshot create store "$name"
    expect_error 'slash' scdc snapshot create store a/b
    expect_error 'no such snapshot' scdc snapshot delete store other
    expect_error 'either' scdc snapshot delete store
    expect_error 'needs a number' scdc snapshot delete --keep=-1 store
    expect_match "$(scdc snapshot list --json store)" '"name":"a \\"b\\"","time":"20.*Z","own_bytes":0'
    scdc extract store out "$S/$name"
    expect_same_tree tree "out/$S/$name"
    scdc snapshot create store newest
    scdc snapshot delete --keep=1 store
    expect_equal "$(names_in store)" newest
}

test_diff_names_what_was_added_changed_and_removed() {
    mount_store
    mkdir mnt/dir mnt/same
    echo 1 | tee mnt/{changed,kind,same/file} >mnt/dir/gone
    scdc snapshot create mnt old
    echo 2 >mnt/changed
    rm -r mnt/dir mnt/kind
    mkdir mnt/kind
    scdc snapshot create mnt new
    echo 3 >mnt/same/$'new\nline'
    expect_equal "$(scdc snapshot diff mnt old new | paste -sd ' ')" 'M changed - dir/ - dir/gone - kind + kind/'
    expect_equal "$(scdc snapshot diff mnt new)" '+ same/new\x0aline'
    unmount_store
}

test_a_real_file_of_that_name_wins() {
    mount_store
    mkdir "mnt/$S"
    echo mine >"mnt/$S/file"
    expect_status 0 scdc snapshot create mnt one
    expect_said 'rename it'
    expect_equal "$(ls "mnt/$S") $(scdc cat store "$S/file")" 'file mine'
    mv "mnt/$S" mnt/moved
    expect_equal "$(cat "mnt/$S/one/$S/file")" mine
    unmount_store
}

test_a_search_of_all_snapshots_equals_grep_on_them() {
    local i options
    make_tree tree
    mount_store
    cp -a tree mnt/
    for i in 1 2 3 4; do
        { make_text 150000 "$i" && echo " needle $i"; } >>mnt/log
        echo "needle in $i" >"mnt/note$((i % 2))"
        ((i != 3)) || mv mnt/tree mnt/moved
        scdc snapshot create mnt "v$((5 - i))"
    done
    echo needle >mnt/present
    cd mnt
    for options in -n -l -c -L -vc '-c -m1' '-C1 -b' '-l --exclude-dir=v2' '-c --include=log'; do
        # shellcheck disable=SC2086 # several options
        diff <(scdc grep -aU $options needle "$S" | sort) <(grep -raU $options needle "$S" | sort)
    done
    diff <(scdc grep --store ../store -l needle "$S") <(grep -rl needle "$S" | sort)
    diff <(scdc grep -l needle "$S"/*/log) <(printf '%s\n' "$S"/*/log)
    expect_equal "$(scdc query 'needle AND 4' "$S" | grep note)" "$S/v1/note0"
    expect_equal "$(scdc query --rank=50 needle "$S" | grep -c note)" 4
    expect_equal "$(search "$S" 'needle in 1' l | grep note | paste -sd ' ')" 'v3/note1 v4/note1'
    expect_equal "$(scdc grep -l needle | paste -sd ' ')" 'log note0 note1 present'
    expect_status 0 scdc grep -q needle "$S"
    expect_status 1 scdc grep -q --include=nothing needle "$S"
    expect_status 0 scdc grep -c needle "$S"
    expect_said 'scdc: 2 compressed files' # one under each name of the tree
    cd ..
    unmount_store
}

test_files_keep_their_permissions_and_only_the_owner_makes_snapshots() {
    need_root
    chmod 755 .
    mount_store store mnt allow_other
    mkdir mnt/dir
    echo secret | tee mnt/file >mnt/dir/file
    chmod 600 mnt/file
    scdc snapshot create mnt one
    chmod 644 mnt/file
    chmod 700 mnt/dir
    scdc snapshot create mnt two
    expect_error 'denied' as_user 1234 cat "mnt/$S/one/file"
    expect_status 2 as_user 1234 scdc grep -l secret "mnt/$S"
    expect_equal "$(paste -sd ' ' <<<"$stdout")" "mnt/$S/one/dir/file mnt/$S/two/file"
    expect_error "only root and the store's owner" as_user 1234 scdc snapshot create mnt
    expect_error "only root and the store's owner" as_user 1234 scdc snapshot delete mnt one
    unmount_store
}

fill_half_a_disk_with_snapshot_one() {
    allow_log 'No space left'
    mount_small_disk disk 16m
    mount_store disk/store
    head -c 8000000 /dev/urandom >mnt/kept
    scdc snapshot create mnt one
    rm mnt/kept
}

test_deleting_a_snapshot_frees_a_full_disk() {
    fill_half_a_disk_with_snapshot_one
    expect_match "$(scdc snapshot list mnt)" ' 80[0-9]{5}  one'
    expect_error 'No space left' dd if=/dev/urandom of=mnt/flood bs=64k count=400
    scdc snapshot delete mnt one
    head -c 5000000 /dev/urandom >mnt/fits
    unmount_store
}

test_snapshots_are_listed_and_deleted_by_count_while_the_mount_cannot_save() {
    fill_half_a_disk_with_snapshot_one
    expect_error 'No space left' sh -c 'cat /dev/urandom >mnt/flood'
    expect_equal "$(names_in mnt 2>/dev/null)" one
    scdc snapshot delete --keep=0 mnt 2>/dev/null
    head -c 3000000 /dev/urandom >mnt/fits
    unmount_store
}

test_a_ranking_finds_a_version_whose_last_snapshot_is_excluded() {
    mount_store
    echo whale >mnt/file
    scdc snapshot create mnt one
    scdc snapshot create mnt two
    expect_match "$(scdc query --rank --exclude-dir=two whale "mnt/$S")" one/file
    unmount_store
}

test_check_and_search_name_damage_in_each_snapshot() {
    mount_store
    make_text 300000 >mnt/file
    scdc snapshot create mnt one
    scdc snapshot create mnt two
    rm mnt/file
    unmount_store
    ruin "$(largest_segment store)" 40000 16
    expect_status 1 scdc check store
    expect_said "$S/one/file"
    expect_said "$S/two/file"
    expect_status 2 scdc grep --store store -c '[^x]$' "$S"
    expect_said "$S/one/file: .*not searched"
    expect_said "$S/two/file: .*not searched"
}

test_a_follower_sees_snapshots_come_and_go() {
    mount_store
    echo old >mnt/file
    sync mnt/file
    mount_store store reader ro,follow
    scdc snapshot create mnt one
    echo new >mnt/file
    wait_until 10 grep -q new reader/file
    expect_equal "$(cat "reader/$S/one/file") $(scdc grep -h . "reader/$S")" 'old old'
    scdc snapshot delete mnt one
    wait_until 10 test ! -e "reader/$S"
    unmount_store reader
    unmount_store
}

test_a_backup_keeps_its_last_states_through_retraining() {
    local i size
    make_tree tree
    mount_store
    cp -a tree mnt/
    scdc snapshot create mnt mine
    for i in 1 2 3 4; do
        echo "$i" >mnt/day
        scdc optimize mnt
        scdc backup --keep=3 mnt backup >/dev/null
        ((i > 1)) || size=$(du -sb backup | cut -f1)
    done
    expect_that "$(du -sb backup | cut -f1) < $size + 50000"
    expect_equal "$(scdc grep --store backup -h --include=day . "$S" | paste -sd ' ')" '2 3 4'
    expect_equal "$(scdc cat backup day)" 4
    scdc extract backup out "$S/mine/tree"
    expect_same_tree tree "out/$S/mine/tree"

    rm mnt/day
    scdc snapshot delete mnt mine
    i=$(date -u +%FT%TZ)
    sleep 1
    scdc backup mnt backup >/dev/null
    expect_equal "$(scdc snapshot list backup | wc -l)" 4
    scdc extract --as-of="$i" backup restored day
    expect_equal "$(cat restored/day)" 4
    expect_error 'no snapshot as old' scdc extract --as-of=2001-01-01 backup restored day
    expect_error 'needs a date' scdc extract --as-of=2001-02-30 backup restored day
    unmount_store
    expect_status 0 scdc check backup
}

test_a_history_is_never_laid_over_other_changes() {
    mount_store
    echo one >mnt/file
    scdc backup --keep=3 mnt backup
    echo two >mnt/file
    unmount_store
    expect_error 'written to' scdc backup --keep=3 backup store
    allow_log 'backup is a backup'
    mount_store backup
    echo edited >mnt/file
    unmount_store
    expect_error 'written to' scdc backup --keep=3 store backup
    scdc backup --keep=3 --overwrite store backup
    expect_equal "$(scdc grep --store backup -h . "$S" | paste -sd ' ')" 'one two'
}

back_up_day() {
    echo "$1" >mnt/day
    scdc backup "${@:2}" >/dev/null
}

days_in() {
    scdc grep --store "$1" -h --include=day . "$S" | sort | paste -sd ' '
}

test_an_older_copy_of_the_store_costs_a_backup_no_snapshot() {
    local backup
    mount_store
    back_up_day 1 --keep=9 mnt history
    unmount_store
    cp -a store older
    mount_store
    echo thesis >mnt/work
    scdc snapshot create mnt final
    rm mnt/work
    scdc backup mnt plain
    scdc backup --keep=9 mnt history
    unmount_store
    mount_store older
    echo other >mnt/other
    for backup in plain history; do
        expect_error 'restored from an older copy' scdc backup --keep=9 mnt $backup
        expect_equal "$(scdc cat $backup "$S/final/work")" thesis
        scdc backup --keep=9 --overwrite mnt $backup
        back_up_day 2 --keep=9 mnt $backup
        expect_equal "$(scdc cat $backup other)" other
    done
    unmount_store
}

test_deleting_the_last_backup_stops_no_later_one() {
    mount_store
    back_up_day 1 --keep=5 mnt backup
    back_up_day 2 --keep=5 mnt backup
    scdc snapshot delete backup "$(names_in backup | cut -d' ' -f2)"
    back_up_day 3 --keep=5 mnt backup
    expect_equal "$(days_in backup)" '1 3'
    unmount_store
    allow_log 'backup is a backup'
    mount_store backup
    expect_match "$(daemon_log)" 'is a backup'
    unmount_store
}

test_overwrite_mends_the_damaged_files_of_a_history() {
    mkdir tree
    make_text 300000 >tree/file
    scdc import tree store
    scdc backup --keep=5 store backup
    ruin "$(largest_segment backup)" 40000 16
    expect_error 'damaged' scdc cat backup file
    scdc backup --keep=5 --overwrite store backup
    scdc cat backup file | cmp - tree/file
}

test_a_history_can_itself_be_backed_up_as_it_rolls_on() {
    local i
    mount_store
    for i in 1 2 3 4; do
        back_up_day "$i" --keep=2 mnt backup
        scdc backup backup offsite >/dev/null
    done
    expect_equal "$(days_in offsite)" '3 4'
    unmount_store
}

test_a_store_that_was_restored_goes_on_with_its_history() {
    mount_store
    back_up_day 1 --keep=9 mnt backup
    back_up_day 2 --keep=9 mnt backup
    unmount_store
    cp -r backup restored
    scdc optimize backup
    allow_log 'restored is a backup'
    mount_store restored
    back_up_day 3 mnt backup
    scdc snapshot delete --keep=0 mnt
    back_up_day 4 mnt backup
    expect_equal "$(days_in backup)" '1 2 3 4'
    unmount_store
}

test_a_snapshot_with_the_name_of_a_backup_costs_neither() {
    local name
    mount_store
    back_up_day 1 --keep=9 mnt backup
    name=$(names_in backup)
    echo mine >mnt/day
    scdc snapshot create mnt "$name"
    back_up_day 2 --keep=9 mnt backup
    back_up_day 3 --keep=9 mnt backup
    expect_equal "$(days_in backup) $(scdc cat backup "$S/$name/day")" '1 2 3 mine 1'
    scdc snapshot delete mnt "$name"
    back_up_day 4 --keep=9 mnt backup
    expect_equal "$(days_in backup)" '1 2 3 4'
    unmount_store
}

test_a_snapshot_made_in_a_backup_counts_as_a_change() {
    mount_store
    back_up_day 1 --keep=3 mnt backup
    scdc snapshot create backup pinned
    expect_error 'written to' scdc backup --keep=3 mnt backup
    expect_equal "$(scdc cat backup "$S/pinned/day")" 1
    unmount_store
}

test_overwrite_does_not_wipe_a_history_that_needs_repair() {
    mount_store
    back_up_day 1 --keep=3 mnt backup
    unmount_store
    allow_log 'backup is a backup'
    mount_store backup
    mkdir mnt/{1..200}
    sync mnt
    kill_daemon
    ruin "$(find backup -name '*.seg' | sort -V | tail -n 1)" 1000 16
    expect_error 'check --repair' scdc backup --keep=3 --overwrite store backup
    expect_status 1 scdc check --repair backup
    scdc backup --keep=3 --overwrite store backup
    expect_equal "$(days_in backup)" '1 1'
}

run_tests "$@"
