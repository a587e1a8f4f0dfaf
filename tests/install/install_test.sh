#!/bin/bash
# What `make install` puts in a temporary root works, with the checkout out of sight.
#
# The tests run in a mount namespace of their own, where that root is laid over /usr and where
# /dev/fuse is a node that anyone may open, as it is on most machines. The machine stays as it was.

if [[ -z ${SCDC_INSTALLED:-} ]]; then
    set -e
    SCDC_INSTALLED=$(mktemp -d)
    export SCDC_INSTALLED
    trap 'rm -rf --one-file-system "$SCDC_INSTALLED"' EXIT
    chmod 755 "$SCDC_INSTALLED"
    make -s install DESTDIR="$SCDC_INSTALLED/root" PREFIX=/usr
    unshare --mount --propagation private bash "$0" "$@"
    exit
fi

# shellcheck source=tests/support/mount.sh
. tests/support/mount.sh

USER_ID=65534 # nobody

enter_installed_system() {
    local root=$SCDC_INSTALLED/root
    mount -t overlay -o "ro,lowerdir=$root/usr:/usr" installed /usr &&
        mount -t overlay -o "ro,lowerdir=$root/sbin:$(realpath /sbin)" installed /sbin &&
        mkdir "$SCDC_INSTALLED/private" &&
        mount -t tmpfs private "$SCDC_INSTALLED/private" &&
        mknod -m 666 "$SCDC_INSTALLED/private/fuse" c 10 229 &&
        mount --bind "$SCDC_INSTALLED/private/fuse" /dev/fuse &&
        mount -t tmpfs run /run &&
        cd / &&
        mount -t tmpfs gone "$repo" &&
        PATH=/usr/bin:/bin:/usr/sbin:/sbin
}

# A daemon in the background ends when its mount is gone.
prepare() {
    mkdir mnt
    detach_on_exit mnt
}

daemon_of() {
    pgrep -fx "(/usr/bin/)?scdcfs $PWD/store .*"
}

has_ended() {
    [[ $(ps -o stat= -p "$1") != [^Z]* ]]
}

count_mounts() {
    findmnt -rno TARGET -t fuse.scdcfs | grep -cxF "$PWD/mnt" || true
}

test_the_checkout_is_out_of_sight() {
    expect_equal "$(ls -A "$repo")" ''
    expect_equal "$(command -v scdc)" /usr/bin/scdc
}

test_an_fstab_line_mounts_once_however_often_mount_a_runs() {
    prepare
    echo "$PWD/store $PWD/mnt fuse.scdcfs defaults,nofail,noatime,allow_other 0 0" >fstab
    mount -a --fstab fstab
    mount -a --fstab fstab
    expect_equal "$(count_mounts)" 1
    expect_match "$(findmnt -no OPTIONS -M mnt)" 'noatime.*allow_other'
    echo 'the white whale' >mnt/story
    expect_equal "$(as_user "$USER_ID" scdc grep -h whale mnt)" 'the white whale'
    umount mnt
}

test_a_read_only_line_through_a_link_mounts_once_too() {
    prepare
    make_tree tree
    scdc import tree store
    ln -s store link
    echo "$PWD/link/ $PWD/mnt fuse.scdcfs ro,_netdev,x-systemd.requires=a.mount,comment=x 0 0" >fstab
    mount -a --fstab fstab
    mount -a --fstab fstab
    expect_equal "$(count_mounts)" 1
    diff -r tree mnt
    expect_error 'Read-only' touch mnt/new
    umount mnt
}

test_umount_returns_when_the_store_is_free() {
    prepare
    mount -t fuse.scdcfs "$PWD/store" mnt
    make_text 3000000 | tee text >mnt/text
    # A daemon that cannot finish must hold umount up.
    local daemon waiting
    daemon=$(daemon_of)
    on_exit sh -c "kill -CONT $daemon 2>/dev/null || true"
    kill -STOP "$daemon"
    umount -c "$PWD/mnt" &
    waiting=$!
    sleep 0.5
    ! has_ended "$waiting" || fail 'umount did not wait for the daemon'
    kill -CONT "$daemon"
    wait "$waiting"
    flock -n store/scdcfs-* true
    scdc cat store text | cmp - text
}

test_names_with_spaces_and_commas_reach_the_daemon_whole() {
    mkdir 'my text'
    detach_on_exit 'my text'
    mount -t fuse.scdcfs "$PWD/a, * store" 'my text'
    echo words >'my text/file'
    umount 'my text'
    expect_equal "$(scdc cat 'a, * store' file)" words
}

test_a_busy_mount_stays_until_it_is_unmounted_lazily() {
    prepare
    mount -t fuse.scdcfs "$PWD/store" mnt
    exec 3>mnt/open
    expect_error 'busy|in use' umount mnt
    umount -l mnt
    expect_equal "$(count_mounts)" 0
}

test_umount_clears_away_a_mount_whose_daemon_was_killed() {
    prepare
    mount -t fuse.scdcfs "$PWD/store" mnt
    local daemon
    daemon=$(daemon_of)
    kill -KILL "$daemon"
    wait_until 10 has_ended "$daemon"
    umount mnt
    expect_equal "$(count_mounts)" 0
}

test_failures_have_the_status_of_mount_and_a_cause() {
    prepare
    mkdir foreign
    touch foreign/file
    expect_status 32 mount -t fuse.scdcfs "$PWD/foreign" mnt
    expect_said 'scdc import'
    expect_status 32 mount -t fuse.scdcfs -o nonsense "$PWD/store" mnt
    expect_said nonsense
    mount --fake -t fuse.scdcfs "$PWD/store" mnt
    expect_equal "$(count_mounts)" 0
}

test_an_ordinary_user_mounts_searches_and_unmounts() {
    prepare
    chown "$USER_ID:$USER_ID" . mnt
    local unmount
    for unmount in 'scdc umount' 'fusermount3 -u' umount; do
        as_user "$USER_ID" sh -ec "scdcfs store mnt
            echo 'by $unmount' >>mnt/file
            scdc grep -c by mnt/file
            getfattr --only-values -n user.scdc.grep,c:by mnt/file
            $unmount mnt" >>counts
        expect_equal "$(count_mounts)" 0
    done
    expect_equal "$(xargs <counts)" '1 1 2 2 3 3'
}

test_sigterm_unmounts_for_an_ordinary_user_too() {
    prepare
    chown "$USER_ID:$USER_ID" . mnt
    local option daemon
    for option in defaults auto_unmount; do
        as_user "$USER_ID" scdcfs "$PWD/store" mnt -o "$option"
        daemon=$(daemon_of)
        kill -TERM "$daemon"
        wait_until 30 has_ended "$daemon"
        expect_equal "$(count_mounts)" 0
    done
}

test_sigterm_unmounts_and_keeps_everything() {
    prepare
    mount -t fuse.scdcfs "$PWD/store" mnt
    echo kept >mnt/file
    local daemon
    daemon=$(daemon_of)
    kill -TERM "$daemon"
    wait_until 30 has_ended "$daemon"
    expect_equal "$(count_mounts)" 0
    expect_equal "$(scdc cat store file)" kept
    scdc check store
}

test_systemd_accepts_the_units() {
    expect_status 0 systemd-analyze verify scdcfs@text.service scdc-backup@text.{service,timer}
    expect_equal "$(grep scdc <<<"$stdout$stderr" || true)" ''
}

# run_unit_line UNIT KEY: runs a unit's command as systemd would.
run_unit_line() {
    sh -c "$(sed -n -e 's/[$][$]/$/g' -e "s/^$2=-\?//p" "/usr/lib/systemd/system/$1")"
}

test_the_commands_of_the_units_mount_and_back_up() {
    prepare
    export STORE=$PWD/store MOUNTPOINT=$PWD/mnt BACKUP=$PWD/backup OPTIONS KEEP
    OPTIONS=$(sed -n 's/^OPTIONS=//p' /usr/share/doc/scdcfs/examples/text.conf.example)
    KEEP=$(sed -n 's/^Environment=KEEP=//p' /usr/lib/systemd/system/scdc-backup@.service)
    expect_equal "$KEEP" 30
    # An empty or missing directory is what a disk looks like before it is mounted.
    expect_error 'store.*No such' run_unit_line scdcfs@.service ExecStart
    mkdir store backup
    expect_error 'store is empty' run_unit_line scdcfs@.service ExecStart
    scdc import mnt store
    expect_error 'backup is empty' run_unit_line scdc-backup@.service ExecStart
    expect_equal "$(ls -A backup)" ''
    scdc backup store backup
    run_unit_line scdcfs@.service ExecStart
    echo saved >mnt/file
    sync mnt/file
    run_unit_line scdc-backup@.service ExecStart
    expect_equal "$(scdc cat backup file)" saved
    expect_equal "$(scdc snapshot list backup | wc -l)" 2
    kill -KILL "$(daemon_of)"
    run_unit_line scdcfs@.service ExecStopPost
    expect_equal "$(count_mounts)" 0
    mount_small_disk mnt 1m
    run_unit_line scdcfs@.service ExecStopPost
    is_mounted mnt || fail "stopping the unit unmounted another filesystem"
}

test_the_library_exports_what_its_header_declares_and_no_more() {
    nm -D --defined-only --without-symbol-versions /usr/lib/libscdc.so | awk '$2 != "A" { print $3 }' |
        sort >exported
    cc -E -P /usr/include/scdc.h | grep -oP '\bscdc_\w+(?=\()' | sort -u >declared
    [[ -s declared ]]
    diff declared exported
}

test_a_program_builds_with_the_headers_and_pkg_config() {
    {
        printf '#include <%s>\n' scdc.h scdc_ioctl.h
        echo 'void (*const used[])(void) = {'
        nm -D --defined-only --without-symbol-versions /usr/lib/libscdc.so |
            awk '$2 == "T" { print "(void (*)(void))" $3 "," }'
        echo '}; int main(void) { return !used[0]; }'
    } >program.c
    local flags
    read -ra flags < <(pkg-config --cflags --libs scdc)
    cc -std=c99 -pedantic -Wall -Wextra -Werror program.c "${flags[@]}" -o program
    ./program
    expect_match "$(scdc --version)" "$(pkg-config --modversion scdc)"
}

commands() {
    scdc --help | sed -nE 's/^  ([a-z]+) .*/\1/p'
}

# read_manual PAGE: leaves its text in $stdout.
read_manual() {
    expect_status 0 env MANWIDTH=1000 man --warnings -E ascii "$1"
    expect_equal "$stderr" ''
}

# expect_documented COMMAND...: the page just read has each long option of its --help.
expect_documented() {
    local help option
    help=$("$@" --help)
    for option in $(tr -cs 'a-z-' '\n' <<<"$help" | sed -n '/^--[a-z]/p'); do
        [[ $stdout == *"$option"* ]] || fail "the manual page lacks $option of $*"
    done
}

test_the_manual_pages_cover_every_command_and_option() {
    local command
    read_manual umount.fuse.scdcfs
    read_manual scdcfs
    expect_documented scdcfs
    read_manual scdc
    expect_that "$(commands | wc -l) >= 11"
    for command in $(commands); do
        expect_said "scdc $command"
        expect_documented scdc "$command"
    done
}

# completions WORD...: what bash offers for the last word.
completions() {
    # shellcheck disable=SC2016 # for the inner shell
    bash -c '. /usr/share/bash-completion/bash_completion
        . "/usr/share/bash-completion/completions/$1"
        COMP_WORDS=("$@") COMP_CWORD=$(($# - 1)) COMP_LINE="$*"
        COMP_POINT=${#COMP_LINE}
        "_$1" "$1" 2>/dev/null
        echo "${COMPREPLY[*]}"' bash "$@"
}

test_bash_completes_commands_options_and_directories() {
    mkdir somewhere
    touch something
    expect_equal "$(completions scdc opt)" optimize
    expect_equal "$(completions scdc optimize --in)" --index
    expect_equal "$(completions scdc query --wo)" --word-errors=
    expect_equal "$(completions scdc cat --)" --help
    expect_equal "$(completions scdc stat some)" somewhere
    expect_equal "$(completions scdcfs a b -o ro,noau)" ro,noauto_optimize
}

need_root
enter_installed_system || fail 'cannot lay the installed files over /usr'
run_tests "$@"
