#!/bin/bash
# Copies of a store, made with ordinary tools and with scdc backup.
. tests/support/mount.sh

# Writes mnt/0, mnt/1 and so on, each by a rename, until the file `stop` appears.
start_writer() {
    { make_text 60000 && echo .; } >text
    (for ((i = 0; ; i++)); do
        [[ ! -e stop ]] || exit 0
        { echo "number$i" && cat text; } >mnt/draft
        mv mnt/draft "mnt/$i"
    done) &
    writer=$!
    wait_until 30 test -e mnt/1
}

stop_writer() {
    touch stop
    wait "$writer"
}

# expect_earlier_state STORE: it holds the writer's first files, each of them whole, and no others.
expect_earlier_state() {
    local count text i
    expect_status 0 scdc check "$1"
    rm -rf out
    scdc extract "$1" out
    rm -f out/draft out/kept
    count=$(find out -type f | wc -l)
    expect_that "$count >= 2"
    text=$(<text)
    seq -f out/%g 0 $((count - 1)) | xargs cat |
        cmp - <(for ((i = 0; i < count; i++)); do printf 'number%d\n%s\n' "$i" "$text"; done)
}

mount_with_tree() {
    make_tree tree
    # Training would replace the segments that tests copy, count or remove.
    mount_store store mnt noauto_optimize
    cp -a tree mnt/
}

expect_holds_tree() {
    rm -rf out
    scdc extract "$1" out
    expect_same_tree tree out/tree
}

test_cp_tar_and_rsync_of_a_store_are_backups() {
    local copy
    mount_with_tree
    unmount_store
    cp -r store by-cp
    rsync -r store/ by-rsync
    mkdir by-tar
    tar -C store -c . | tar -C by-tar -x
    for copy in by-cp by-rsync by-tar; do
        mount_store "$copy"
        expect_same_tree tree mnt/tree
        unmount_store
    done
}

test_a_copy_taken_while_writing_is_an_earlier_state() {
    local round
    mount_store store mnt noauto_optimize
    # The first training removes segments, and must not overtake a copy.
    make_text 1100000 >mnt/kept
    scdc optimize mnt
    start_writer
    for round in 1 2 3; do
        cp -r store "cp$round" || true
        rsync -r store/ "rsync$round" || true
    done
    stop_writer
    unmount_store
    for round in 1 2 3; do
        expect_earlier_state "cp$round"
        expect_earlier_state "rsync$round"
    done
}

test_a_copy_that_reclaim_overtook_is_refused_with_the_names() {
    local segment
    mount_with_tree
    remount_store
    segment=$(largest_segment store)
    rsync -r --exclude "${segment##*/}" store/ copy
    scdc optimize mnt
    [[ ! -e $segment ]]
    unmount_store
    expect_error "${segment##*/}" scdcfs copy mnt
}

test_backup_is_consistent_during_writes_and_optimize() {
    local round optimizer
    mount_store
    start_writer
    (for round in 1 2 3; do scdc optimize mnt; done) &
    optimizer=$!
    for round in 1 2 3 4 5 6; do
        scdc backup mnt backup
        cp -r backup "backup$round"
    done
    stop_writer
    wait "$optimizer"
    unmount_store
    for round in 1 2 3 4 5 6; do expect_earlier_state "backup$round"; done
}

test_backup_of_a_mount_includes_what_is_not_yet_flushed() {
    mount_store
    mkfifo feed
    cat feed >mnt/open &
    exec 3>feed
    echo unflushed >&3
    wait_until 10 test -s mnt/open
    scdc backup mnt backup
    exec 3>&-
    wait $!
    expect_equal "$(scdc cat backup open)" unflushed
    unmount_store
}

test_backup_copies_only_what_is_new() {
    local written
    mount_with_tree
    head -c 5000000 /dev/urandom >mnt/noise
    scdc backup mnt backup
    echo new >mnt/new
    written=$(sh -c 'scdc backup mnt backup >/dev/null; grep wchar /proc/$$/io' | cut -d' ' -f2)
    expect_that "$written < 200000"
    expect_equal "$(scdc cat backup new)" new
    rm mnt/noise
    scdc optimize mnt
    unmount_store
    scdc backup store backup
    expect_that "$(du -sb backup | cut -f1) < 1000000"
    expect_holds_tree backup
}

test_backup_does_not_pass_on_damage() {
    mount_with_tree
    scdc backup mnt backup
    make_text 2000000 >mnt/new
    scdc optimize mnt
    unmount_store
    ruin "$(largest_segment store)" 100000
    expect_status 1 scdc backup store backup
    expect_match "$stderr" '[Dd]amaged'
    expect_status 0 scdc check backup
    expect_holds_tree backup
}

test_backup_does_not_pass_on_old_damage_when_it_must_replace_a_file() {
    mount_store
    head -c 100000 /dev/urandom | tee old >mnt/old
    scdc backup mnt backup
    cp -al backup linked
    head -c 1000 /dev/urandom >mnt/new
    unmount_store
    ruin "$(largest_segment store)" 20000
    expect_status 1 scdc backup store backup
    expect_status 0 scdc check backup
    scdc cat backup old | cmp - old
}

test_backup_leaves_a_copy_alone_that_shares_its_files() {
    mount_store
    head -c 100000 /dev/urandom >mnt/old
    scdc backup mnt backup
    cp -al backup linked
    md5sum linked/* >sums
    head -c 1000 /dev/urandom | tee new >mnt/new
    scdc backup mnt backup
    unmount_store
    scdc cat backup new | cmp - new
    md5sum --quiet -c sums
}

test_a_backup_that_is_cut_short_does_not_pass_for_an_earlier_one() {
    local segment
    mount_store
    head -c 100000 /dev/urandom >mnt/noise
    scdc backup mnt backup
    unmount_store
    segment=$(largest_segment backup)
    truncate -s -1000 "$segment"
    expect_error "${segment##*/} is cut short" scdc cat backup noise
    expect_status 1 scdc check backup
}

test_a_copy_that_is_cut_short_is_not_backed_up_as_if_it_were_whole() {
    local name
    for name in first second third; do
        mount_store
        head -c 100000 /dev/urandom >"mnt/$name"
        kill_daemon
        [[ -e backup ]] || scdc backup store backup
    done
    truncate -s -1000 "$(find store -name '*.seg' | sort -V | sed -n 2p)"
    expect_status 1 scdc backup store backup
    expect_said 'previous backup is kept'
    expect_status 0 scdc check backup
}

test_an_interrupted_backup_leaves_the_previous_one() {
    local limit
    mount_with_tree
    scdc backup mnt backup
    head -c 3000000 /dev/urandom | tee noise >mnt/noise
    scdc optimize mnt
    unmount_store
    # The file size limit ends the process at a known point.
    for limit in 1 40 400 2000; do
        if (ulimit -c 0 -f "$limit" && scdc backup store backup) 2>/dev/null; then
            fail "the backup was not interrupted"
        fi
        expect_holds_tree backup
    done
    scdc backup store backup
    expect_status 0 scdc check backup
    scdc cat backup noise | cmp - noise
}

test_a_full_destination_keeps_the_previous_backup() {
    mount_with_tree
    mount_small_disk disk 2m
    scdc backup mnt disk/backup
    head -c 3000000 /dev/urandom >mnt/noise
    expect_status 2 scdc backup mnt disk/backup
    expect_match "$stderr" 'No space left'
    expect_holds_tree disk/backup
    unmount_store
}

# expect_refused REGEX DEST: and DEST is left as it was.
expect_refused() {
    local before
    before=$(describe_tree "$2")
    expect_status 2 scdc backup store "$2"
    expect_match "$stderr" "$1"
    expect_equal "$(describe_tree "$2")" "$before"
}

test_backup_refuses_what_is_not_its_own_copy() {
    mount_with_tree
    unmount_store
    scdc import tree other
    expect_refused 'other.*(another|different) store' other
    expect_refused 'tree' tree
    expect_refused 'store' store
    scdc backup store backup
    allow_log 'backup is a backup.*-o ro'
    mount_store backup
    expect_match "$(daemon_log)" 'is a backup'
    echo precious >mnt/only-here
    unmount_store
    expect_refused 'backup.*(written|changed)' backup
    mount_store
    make_text 2000000 >mnt/later
    scdc optimize mnt
    remount_store
    scdc optimize mnt
    unmount_store
    expect_refused 'backup.*(written|changed).*--overwrite' backup
    expect_error 'another store' scdc backup --overwrite store other
    scdc backup --overwrite store backup
    expect_status 0 scdc check backup
    expect_error 'No such' scdc cat backup only-here
    scdc cat backup later | cmp - <(make_text 2000000)
    scdc backup store backup
}

test_a_store_that_was_restored_from_an_older_copy_is_told_so() {
    mount_with_tree
    unmount_store
    cp -a store older
    mount_store
    echo newer >mnt/newer
    scdc backup mnt backup
    unmount_store
    rm -r store
    mv older store
    expect_refused 'restored from an older copy.*--overwrite' backup
    mount_store
    echo other >mnt/other
    expect_refused 'restored from an older copy' backup
    scdc backup --overwrite mnt backup
    unmount_store
    expect_holds_tree backup
    expect_equal "$(scdc cat backup other)" other
}

test_a_backup_says_how_much_room_it_needs_before_it_copies() {
    local before
    mount_store
    head -c 2000000 /dev/urandom >mnt/noise
    mount_small_disk disk 3m
    scdc backup mnt disk/backup
    make_text 100000 >mnt/text
    scdc optimize mnt
    before=$(describe_tree disk/backup)
    expect_error 'needs 2[0-9]{6} more bytes, and 1[0-9]{6} are free' scdc backup mnt disk/backup
    expect_equal "$(describe_tree disk/backup)" "$before"
    unmount_store
}

test_a_linked_copy_of_a_backup_is_a_store_of_its_own() {
    mount_with_tree
    scdc backup mnt backup
    cp -al backup copy
    allow_log 'copy is a backup'
    mount_store copy copied
    echo new >mnt/new
    echo other >copied/other
    scdc backup mnt backup
    unmount_store copied
    unmount_store
    expect_equal "$(scdc cat backup new) $(scdc cat copy other)" 'new other'
    expect_error 'No such' scdc cat copy new
    expect_status 0 scdc check backup
    expect_status 0 scdc check copy
}

test_backup_refuses_to_put_an_old_copy_over_a_newer_store() {
    mount_with_tree
    scdc backup mnt backup
    echo precious >mnt/new
    unmount_store
    expect_status 2 scdc backup backup store
    expect_equal "$(scdc cat store new)" precious
}

test_a_backup_is_usable_on_read_only_media() {
    mount_with_tree
    mount_small_disk disc 8m
    scdc backup mnt disc/backup
    unmount_store
    mount -o remount,ro disc
    expect_error 'Read-only' scdcfs disc/backup mnt
    mount_store disc/backup mnt ro
    expect_same_tree tree mnt/tree
    expect_equal "$(search mnt newline l)" tree/docs/deep/short
    unmount_store
    expect_holds_tree disc/backup
    scdc cat disc/backup tree/symbolic | cmp - tree/docs/text1
    expect_status 0 scdc check disc/backup
    scdc backup disc/backup restored
    expect_holds_tree restored
}

run_tests "$@"
