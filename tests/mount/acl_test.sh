#!/bin/bash
# POSIX ACLs on a mount, against the kernel's own: those of the scratch directory's filesystem.
. tests/support/mount.sh

users=(1000 1001 1002)
group_sets=(3000 '3000,2000' '3000,2001' '3000,2000,2001')

# Sets $acl. Permissions lean towards being granted, or little below the top could be reached.
draw_acl() {
    local who
    acl=u::$((RANDOM % 8 | RANDOM % 8))
    for who in g: o: m:; do acl+=,$who:$((RANDOM % 8 | RANDOM % 8)); done
    for who in u:1000 u:1001 g:2000 g:2001; do
        ((RANDOM % 3)) || acl+=,$who:$((RANDOM % 8 | RANDOM % 8))
    done
    ((RANDOM % 8)) || acl=${acl%%,m:*}
    ((RANDOM % 12)) || acl+=,m::0
}

# draw_script STEPS: prints commands that make a random tree in the current directory. Names come
# from the script's own choices alone, so it means the same on any filesystem.
draw_script() {
    local i acl mode dir path dirs=(.) paths=()
    RANDOM=$((1 + ${SCDC_TEST_SEED:-0}))
    for ((i = 0; i < $1; i++)); do
        dir=${dirs[RANDOM % ${#dirs[@]}]}
        draw_acl
        printf -v mode %o $((RANDOM % 512 | RANDOM % 512 | RANDOM % 2 * 1024))
        ((i < 8)) || path=${paths[RANDOM % ${#paths[@]}]}
        printf 'umask %o; ' $((RANDOM % 64 & RANDOM % 64))
        case $((i < 8 ? i : RANDOM % 16)) in
        0 | 1) dirs+=("$dir/d$i") paths+=("$dir/d$i") && echo "mkdir $dir/d$i" ;;
        2 | 3 | 4 | 5 | 6) paths+=("$dir/f$i") && echo "echo secret >$dir/f$i" ;;
        7) paths+=("$dir/p$i") && echo "mkfifo $dir/p$i; ln -s p$i $dir/l$i" ;;
        8 | 9) echo "setfacl --set $acl $path" ;;
        10) echo "setfacl -d --set $acl $dir" ;;
        11) echo "chmod $mode $path" ;;
        12) echo "chown $((1000 + RANDOM % 2)):$((2000 + RANDOM % 2)) $path" ;;
        13) ((RANDOM % 2)) && echo "setfacl -b $path" || echo "setfacl -k $dir" ;;
        *) echo "chmod g+s $path; setpriv --bounding-set=-fsetid --inh-caps=-fsetid" \
            "setfacl -m u:1001:$((RANDOM % 8)) $path" ;;
        esac
    done
}

# make_random_tree DIR
make_random_tree() {
    need_root
    mkdir -p "$1"
    chmod 755 "$1"
    draw_script 250 | (cd "$1" && bash -e)
}

describe_access() (
    cd "$1" || exit
    find . -printf '%p %M %U:%G\n' | sort
    find . ! -type l | sort | xargs getfacl -n
)

expect_same_access() {
    diff <(describe_access "$1") <(describe_access "$2") >&2 || fail "$1 and $2 differ"
}

# for_each_caller COMMAND...: prints what it does, after the caller's name. It may fail.
for_each_caller() {
    local user groups
    for user in "${users[@]}"; do
        for groups in "${group_sets[@]}"; do
            { setpriv --reuid="$user" --regid=3000 --groups="$groups" "$@" 2>/dev/null || true; } |
                sed "s|^|$user $groups |"
        done
    done | sort
}

list_access() (
    cd "$1" || exit
    for_each_caller find . -readable -printf 'r %p\n' , -writable -printf 'w %p\n' , \
        -executable -printf 'x %p\n'
)

# expect_search_agrees DIR: with what the kernel lets grep read, by a walk and by each file's path.
expect_search_agrees() {
    local files
    cp -u "$build/scdc" .
    for_each_caller grep -rlD skip secret "$1" >walked
    for_each_caller ./scdc grep -l secret "$1" | diff walked -
    for_each_caller getfattr --only-values -n user.scdc.grep,l:secret "$1" |
        sed "s| \([^ ]*\)$| $1/\1|" | diff walked -
    mapfile -t files < <(find "$1" -type f)
    for_each_caller grep -l secret "${files[@]}" >named
    for_each_caller ./scdc grep -l secret "${files[@]}" | diff named -
    expect_that "$(wc -l <walked) > 0"
}

test_acls_are_set_inherited_and_enforced_as_by_the_kernel() {
    make_random_tree plain
    mount_store store mnt allow_other
    make_random_tree mnt
    expect_same_access plain mnt
    expect_that "$(describe_access mnt | grep -c '^user:100') > 20"
    diff <(list_access plain) <(list_access mnt)
    sync mnt
    kill_daemon
    mount_store
    expect_same_access plain mnt # from the log
    echo >mnt/change
    rm mnt/change
    remount_store
    expect_same_access plain mnt # from a checkpoint
    unmount_store
}

test_a_search_shows_what_grep_can_read() {
    local options
    make_random_tree plain
    scdc import plain store
    for options in rw uid=1001,gid=2001 umask=027,gid=2000; do
        mount_store store mnt "allow_other,$options"
        expect_search_agrees mnt
        expect_that "$(wc -l <named) < $(find plain -type f | wc -l) * ${#users[@]} * ${#group_sets[@]}"
        unmount_store
    done
}

is_readable() {
    as_user 1001 cat "$1" >/dev/null 2>&1
}

is_refused() {
    ! is_readable "$1"
}

test_a_change_holds_at_once_and_reaches_a_follower() {
    need_root
    cp "$build/scdc" .
    mount_store store mnt allow_other
    echo secret >mnt/file
    sync mnt/file
    mount_store store follower ro,follow,allow_other
    local step permission check status point
    for step in '- is_refused 2' 'r is_readable 0' '- is_refused 2'; do
        read -r permission check status <<<"$step"
        setfacl -m "u:1001:$permission" mnt/file
        "$check" mnt/file
        sync mnt/file
        wait_until 20 "$check" follower/file
        for point in mnt follower; do
            expect_status "$status" as_user 1001 ./scdc grep secret $point
        done
    done
    unmount_store follower
    unmount_store
}

test_copies_import_extract_and_backup_keep_acls() {
    make_random_tree plain
    mount_store
    cp -a plain mnt/copied
    rsync -aA plain/ mnt/synced
    expect_same_access plain mnt/copied
    expect_same_access plain mnt/synced
    scdc backup mnt backup
    unmount_store
    scdc extract backup from-backup
    expect_same_access plain from-backup/copied
    scdc import plain imported
    mkdir inheriting
    setfacl -dm u:1002:rwx inheriting
    scdc extract imported inheriting/out
    expect_same_access plain inheriting/out
}

test_an_acl_that_cannot_be_extracted_leaves_nobody_more_access() {
    make_random_tree plain
    scdc import plain imported
    mount_store store mnt allow_other,noacl
    expect_status 2 scdc extract imported mnt/out
    expect_said 'given mode [0-7]{4}, since its ACL was not restored: Operation not supported'
    list_access mnt/out >after
    expect_equal "$(list_access plain | comm -13 - after | head)" ''
    expect_that "$(wc -l <after) > 100"
    unmount_store
}

test_umask_hides_acls_and_noacl_only_refuses_new_ones() {
    need_root
    mount_store store mnt acl
    echo secret >mnt/file
    setfacl -m u:1001:- mnt/file
    remount_store store mnt allow_other,umask=022
    is_readable mnt/file
    expect_equal "$(getfattr -dm - mnt/file)" ''
    expect_error 'not supported' setfacl -m u:1002:r mnt/file
    remount_store store mnt allow_other,noacl
    is_refused mnt/file
    expect_error 'not supported' setfacl -m u:1002:r mnt/file
    unmount_store
}

test_an_acl_ends_at_511_entries() {
    need_root
    mount_small_disk plain 1m
    touch plain/file
    mount_store
    touch mnt/file
    seq -f u:%g:r 507 | setfacl -M - mnt/file
    expect_error 'too long' setfacl -m u:508:r mnt/file
    remount_store
    expect_equal "$(getfacl -n mnt/file | grep -c '^user:[0-9]')" 507
    unmount_store
    seq -f u:%g:- 508 | setfacl -M - plain/file
    expect_status 2 scdc import plain imported
    expect_said 'plain/file: closed to all but its owner'
    scdc extract imported out
    expect_equal "$(stat -c %a out/file)" 600
}

run_tests "$@"
