#!/bin/bash
# Everyday programs on a mount.
. tests/support/mount.sh

make_awkward_tree() {
    make_tree "$1"
    mkfifo "$1/fifo"
    setfattr -n user.note -v 'a note' "$1/docs/text1" "$1/docs"
    chmod 2750 "$1/empty"
    touch -hd '2001-02-03 04:05:06.123456789' "$1/symbolic" "$1/docs/text3" "$1/docs"
}

test_cp_rsync_and_tar_keep_times_to_the_nanosecond() {
    make_awkward_tree tree
    mount_store
    cp -a tree mnt/cp
    rsync -aHX tree/ mnt/rsync
    mkdir mnt/tar
    tar -C tree --format=posix --xattrs -c . | tar -C mnt/tar --xattrs -xp
    remount_store
    expect_same_tree tree mnt/cp
    expect_same_tree tree mnt/tar
    expect_equal "$(stat -c %y mnt/rsync/docs/text3)" "$(stat -c %y tree/docs/text3)"
    expect_equal "$(rsync -aHXic tree/ mnt/rsync)" ''
    unmount_store
}

test_du_shows_stored_size_and_df_the_disk() {
    mount_small_disk disk 64m
    mount_store disk/store
    make_text 2000000 >mnt/text
    exec 3>mnt/unflushed
    printf x | tee mnt/byte >&3
    expect_that "$(stat -c %b mnt/unflushed) > 0"
    exec 3>&-
    remount_store disk/store
    expect_that "$(stat -c %b mnt/byte) > 0"
    expect_that "$(du -B1 mnt/text | cut -f1) > 200000 && $(du -B1 mnt/text | cut -f1) < 1200000"
    expect_equal "$(df --output=size mnt)" "$(df --output=size disk)"
    # The disk is asked first, since the daemon may take its reserve between the two.
    expect_that "$(df --output=avail disk | tail -n 1) >= $(df --output=avail mnt | tail -n 1)"
    expect_that "$(df --output=avail mnt | tail -n 1) > 32 * 1024"
    unmount_store
}

test_git_commits_packs_and_clones() {
    export GIT_CONFIG_GLOBAL=/dev/null GIT_{AUTHOR,COMMITTER}_{NAME=test,EMAIL=test@localhost}
    mount_store
    make_tree mnt/work
    git -C mnt/work init -q
    git -C mnt/work add .
    git -C mnt/work commit -qm first
    echo more >>mnt/work/docs/text4
    git -C mnt/work commit -qam second
    git -C mnt/work gc -q
    git clone -q mnt/work mnt/clone
    remount_store
    git -C mnt/clone fsck --strict
    expect_equal "$(git -C mnt/work status --porcelain)" ''
    diff -r mnt/work/docs mnt/clone/docs
    unmount_store
}

test_sqlite_in_wal_mode_takes_two_writers() {
    local writers=() writer
    mount_store
    expect_equal "$(sqlite3 mnt/db 'pragma journal_mode=wal; create table t(writer, line)')" wal
    for writer in 1 2; do
        seq -f "insert into t values($writer, 'line %g');" 100 |
            sqlite3 -bail -cmd '.timeout 60000' mnt/db &
        writers+=($!)
    done
    for writer in "${writers[@]}"; do wait "$writer"; done
    kill_daemon
    mount_store
    expect_equal "$(sqlite3 mnt/db 'pragma integrity_check; select count(*) from t')" $'ok\n200'
    unmount_store
}

test_vim_saves_a_file() {
    mount_store
    printf 'one\ntwo\n' >mnt/file
    chmod 640 mnt/file
    "$(command -v vim.tiny || command -v vim)" -Nes -u NONE -i NONE \
        -c 'set backupskip= writebackup | %s/two/2/ | wq' mnt/file
    remount_store
    expect_equal "$(ls -A mnt) $(stat -c %a mnt/file) $(<mnt/file)" $'file 640 one\n2'
    unmount_store
}

test_a_program_runs_from_the_mount() {
    mount_store
    cp "$BASH" mnt/bash
    remount_store
    expect_equal "$(mnt/bash -c 'rm mnt/bash; echo ran')" ran
    unmount_store
}

test_tail_follows_a_growing_file() {
    local follower line
    mount_store
    exec 3>mnt/log
    tail -s 0.1 -f mnt/log >followed 3>&- &
    follower=$!
    for line in first second third; do
        echo "$line" >&3
        wait_until 10 grep -qx "$line" followed
    done
    kill "$follower"
    wait "$follower" || true
    exec 3>&-
    cmp followed mnt/log
    unmount_store
}

test_20000_files_need_few_descriptors() {
    ulimit -n 256
    mount_store
    seq 20000 | split -l 1 -a 5 -d - mnt/
    remount_store
    expect_equal "$(search mnt 19999)" 19998:19999
    cat mnt/* | cmp - <(seq 20000)
    unmount_store
}

run_tests "$@"
