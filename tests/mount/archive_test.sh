#!/bin/bash
# scdc import from tar and zip, and scdc extract to tar, against GNU tar and Info-ZIP.
. tests/support/mount.sh

# All that an archive can hold besides what make_tree makes.
make_odd_tree() {
    need_root
    make_tree "$1"
    (
        cd "$1"
        mkdir -p "$(printf 'long-name-%.0s' {1..20})/$(printf 'deep/%.0s' {1..60})"
        touch $'new\nline' $'caf\351' $'Mu\314\210ller' Müller 'a b'
        ln -s $'/etc/caf\351' absolute
        mkfifo fifo
        mknod null c 1 3
        truncate -s 1G hollow sparse
        echo middle | dd of=sparse bs=1M seek=500 conv=notrunc status=none
        chown 1234:3000000000 nothing
        chmod 6751 nothing
        touch -d '1960-01-01 00:00:00' docs/text3
        setfattr -n user.note -v 0x00ff0a docs/text1
        setfattr -n user.a=b%41 -v '' docs
        setfacl -m u:1234:rw,u:root:r,g:3000000000:x,m::r docs/text4 fifo
        setfacl -dm g:2000:rx docs .
    )
}

# The sparse files take long to read, so they are compared by their one line.
expect_same_odd_tree() {
    expect_equal "$(stat -c %s "$2"/{hollow,sparse} | xargs)" '1073741824 1073741824'
    expect_that "$(du -kc "$2"/{hollow,sparse} | tail -n 1 | cut -f1) < 100"
    expect_equal "$(dd if="$2/sparse" bs=1M skip=500 count=1 status=none | tr -d '\0')" middle
    # shellcheck disable=SC2317 # describe_tree calls it
    xargs() { if [[ $2 == md5sum ]]; then grep -azvE 'hollow|sparse'; else cat; fi | command xargs "$@"; }
    expect_same_tree "$1" "$2"
    unset -f xargs
}

# files_of STORE: the paths of all but its directories.
files_of() {
    scdc extract "$1" - | tar -t | grep -v '/$' | xargs
}

expect_no_store() {
    expect_said 'store: no store was made'
    [[ ! -e store ]] || fail 'a store was left'
}

test_a_tar_that_ignores_acls_widens_no_mode() {
    mkdir tree plain
    setfacl -dm u:1234:rwx,g::rwx tree
    echo secret >tree/file
    chmod 600 tree/file
    scdc import tree store
    scdc extract store - >tree.tar
    tar --warning=none -C plain -xpf tree.tar
    expect_equal "$(stat -c %a plain/file)" 600
    scdc import tree.tar again
    scdc extract again out
    expect_same_tree tree out
}

test_a_tar_file_keeps_everything() {
    make_odd_tree tree
    tar --format=posix --acls --xattrs --sparse -C tree -cf tree.tar .
    scdc import tree.tar store
    scdc check store
    scdc extract store out
    expect_same_odd_tree tree out
}

test_extracting_to_tar_keeps_everything_for_tar_and_for_import() {
    make_odd_tree tree
    scdc import tree store
    scdc extract store - >tree.tar
    expect_that "$(stat -c %s tree.tar) < 3000000"
    mkdir by-tar
    tar --acls --xattrs --warning=none -C by-tar -xf tree.tar
    expect_same_odd_tree tree by-tar
    scdc import - again <tree.tar
    scdc extract again by-import
    expect_same_odd_tree tree by-import
}

test_every_compression_is_read_from_a_file_and_from_a_pipe() {
    local packer
    mkdir tree
    make_text 100000 >tree/text
    tar -C tree -cf tree.tar .
    for packer in cat gzip zstd xz bzip2; do
        $packer <tree.tar >"$packer.file"
        scdc import "$packer.file" "$packer-file"
        $packer <tree.tar | scdc import - "$packer-pipe"
        scdc cat "$packer-file" text | cmp - tree/text
        scdc cat "$packer-pipe" text | cmp - tree/text
    done
}

test_an_archive_makes_as_small_a_store_as_its_directory() {
    make_tree tree
    scdc import --index tree direct
    tar -C tree -c . | scdc import --index - store
    expect_equal "$(stat_field store generations)" 1
    expect_that "$(stat_field store index_bytes) > 0"
    expect_that "$(stat_field store stored_bytes) * 100 < $(stat_field direct stored_bytes) * 105"
}

test_a_zip_file_keeps_modes_and_links_also_through_a_pipe() {
    local way
    make_tree tree
    rm tree/hard
    echo text >tree/Müller
    chmod 750 tree/docs/text1
    find tree -print0 | xargs -0 touch -hd '2020-02-02 02:02:02'
    zip -qry tree.zip tree
    scdc import tree.zip file
    scdc import <(cat tree.zip) pipe
    scdc import - input <tree.zip
    for way in file pipe input; do
        scdc extract $way "$way-out"
        expect_same_tree tree "$way-out/tree"
    done
    expect_equal "$(find pipe -name 'zip*')" ''
}

test_a_zip_member_that_is_damaged_or_encrypted_is_named_and_left_out() {
    echo 'first text' >first
    echo 'second text' >second
    echo 'third text' >third
    zip -q0 all.zip first second
    zip -qP password all.zip third
    sed -i 's/first text/first test/' all.zip
    expect_status 2 scdc import all.zip store
    expect_said 'all.zip: first: not imported: .*CRC'
    expect_said 'all.zip: third: not imported: .*([Ee]ncrypt|[Pp]assphrase)'
    expect_equal "$(files_of store)" second
}

# add_as NAME FILE [OPTION...]: appends FILE to odd.tar under that name.
add_as() {
    tar -Prf odd.tar --transform="s|.*|$1|SH" "${@:2}"
}

test_no_member_lands_outside_the_tree() {
    mkdir outside work
    echo text >file
    ln -s "$PWD/outside" link
    ln file twin
    add_as ../outside/up file
    add_as a/../../outside/around file
    add_as "$PWD/outside/absolute" file
    add_as link link
    add_as link/through file
    add_as plain file
    add_as plain/below file
    add_as . file
    tar -Prf odd.tar --transform='s|^file$|../file|R' file twin
    expect_status 2 scdc import odd.tar work/store
    expect_said "outside/up: not imported: its path contains '\.\.'"
    expect_said "outside/around: not imported: its path contains '\.\.'"
    expect_said "paths that start with '/' are taken from the top"
    expect_said 'link/through: not imported: its path leads through a symbolic link'
    expect_said 'plain/below: not imported: its path leads through a file'
    expect_said 'twin: not imported: it is a hard link to a file that was not imported'
    expect_said '6 in all'
    expect_equal "$(files_of work/store)" "file link plain ${PWD#/}/outside/absolute"
    scdc extract work/store work/out
    expect_equal "$(ls -A outside)$(stat -c %h file)" 2
}

test_a_later_member_replaces_an_earlier_one() {
    mkdir -m 700 directory
    echo old >old
    echo new >new
    ln -s old link
    add_as file old
    add_as file new
    add_as was-link link
    add_as was-link new
    add_as late/file new
    add_as late directory
    add_as was-directory directory
    add_as was-directory new
    tar -cf more.tar old
    cat odd.tar more.tar | scdc import - store
    expect_equal "$(scdc cat store file was-link late/file was-directory old | xargs)" 'new new new new old'
    scdc extract store out
    expect_equal "$(stat -c %a out/late)" 700
}

test_a_cut_archive_is_an_error_that_names_the_place() {
    local size
    make_text 2000 1 >first
    make_text 2000 2 >second
    tar -cf whole.tar first second
    for size in 512 1000 2512 2560 2600 3072 4000 5120 5200; do
        expect_status 2 scdc import <(head -c $size whole.tar) store
        case $size in
        512 | 1000 | 2512) expect_said "at byte $size, in first: the archive is cut short" ;;
        2560 | 2600) expect_said "at byte $size, after first: the archive is cut short" ;;
        3072 | 4000) expect_said "at byte $size, in second: the archive is cut short" ;;
        *) expect_said "at byte $size, after second: the archive is cut short" ;;
        esac
        expect_no_store
    done
    gzip <whole.tar >whole.gz
    zstd -q <whole.tar >whole.zst
    xz <whole.tar >whole.xz
    bzip2 <whole.tar >whole.bz2
    zip -q whole.zip first second
    for name in whole.{gz,zst,xz,bz2,zip}; do
        for size in $(($(stat -c %s "$name") / 2)) $(($(stat -c %s "$name") - 1)); do
            head -c "$size" "$name" >short
            expect_status 2 scdc import short store
            expect_said "short: at byte $size.*: the archive is cut short"
            expect_no_store
        done
    done
}

test_damage_is_an_error_and_so_is_what_is_no_archive() {
    make_text 2000 >first
    tar -cf whole.tar first first
    gzip <whole.tar >checksum.gz
    ruin checksum.gz $(($(stat -c %s checksum.gz) - 8)) 4
    expect_status 2 scdc import checksum.gz store
    expect_said 'checksum.gz: at byte [0-9]+.*: the compressed data is damaged'
    expect_no_store
    ruin whole.tar 2600 10
    expect_status 2 scdc import whole.tar store
    expect_said 'whole.tar: at byte [0-9]+, after first: Damaged'
    expect_no_store
    expect_error 'first: it is no directory, and no tar or zip archive' scdc import first store
    expect_error 'standard input.: it is empty' scdc import - store
    expect_no_store
    tar -cT /dev/null | scdc import - store
    zip -q empty.zip first
    zip -qd empty.zip first
    scdc import empty.zip other
    expect_equal "$(stat_field store files) $(stat_field other files)" '0 0'
}

test_a_signal_ends_an_import_that_waits_for_its_pipe() {
    local status=0
    mkfifo pipe
    exec 3<>pipe
    scdc import pipe store 2>said &
    wait_until 10 test -d store/unfinished-import
    kill -TERM $!
    wait $! || status=$?
    expect_equal "$status $(<said)" '2 scdc: store: no store was made: interrupted'
}

test_only_root_takes_owners_from_an_archive() {
    need_root
    install -m 4755 /dev/null program
    tar -cf odd.tar --owner=nobody:4321 --group=no-such-group:8765 program
    scdc import odd.tar by-root
    install -d -o 1001 by-user
    cp "$build"/scdc{,-archive} .
    as_user 1001 ./scdc import odd.tar by-user
    expect_match "$(scdc extract by-root - program | tar -tv)" "^-rwsr-xr-x $(id -u nobody)/8765 "
    expect_match "$(scdc extract by-user - program | tar -tv)" '^-rwxr-xr-x 1001/1001 '
}

test_an_acl_for_an_unknown_user_closes_the_file() {
    touch file
    tar -cf odd.tar --pax-option=$'SCHILY.acl.access:=user::rw-\nuser:no-such-user:---\ngroup::r--\nmask::r--\nother::r--' file
    expect_status 2 scdc import odd.tar store
    expect_said 'file: closed to all but its owner.*this host does not know'
    expect_match "$(scdc extract store - file | tar -tv)" '^-rw------- '
}

# expect_chosen FILES OPTION...: import from a directory, a tar and a zip file, and extract to a
# directory and to tar, all take these. So does grep.
expect_chosen() {
    local source
    for source in tree tree.tar tree.zip; do
        rm -rf store
        scdc import "${@:2}" $source store
        expect_equal "$(files_of store)" "$1"
    done
    rm -rf out
    scdc extract "${@:2}" all out
    expect_equal "$(cd out && find . -type f -printf '%P\n' | sort | xargs)" "$1"
    expect_equal "$(scdc extract "${@:2}" all - | tar -t | grep -v '/$' | xargs)" "$1"
    expect_equal "$(scdc grep --store all -L "${@:2}" word | xargs || true)" "$1"
}

test_globs_choose_files_as_in_grep() {
    mkdir -p tree/{build,src/build}
    touch tree/{a.c,a.o,build/b.c,src/build/c.c,src/d.c,src/d.h}
    tar -C tree -cf tree.tar .
    (cd tree && zip -qrD ../tree.zip .)
    scdc import tree all
    expect_chosen 'a.c build/b.c src/build/c.c src/d.c' --include='*.c'
    expect_chosen 'a.o src/d.h' --exclude='*.c'
    expect_chosen 'build/b.c src/build/c.c src/d.h' --include='*.[ch]' --exclude='[ad].c'
    expect_chosen 'a.c a.o src/d.c src/d.h' --exclude-dir=build/
    expect_chosen 'src/d.c src/d.h' --glob='src/*.{c,h}'
    expect_equal "$(scdc extract all - src --include='d.*' | tar -t | xargs)" 'src/ src/build/ src/d.c src/d.h'
    expect_error 'use --glob' scdc import --exclude=src/d.c tree other
    scdc import --in tree indexed # as before there was --include
    scdc import --i tree also-indexed
}

test_a_tar_stream_names_damage_and_a_failed_write() {
    mkdir tree
    make_text 600000 >tree/text
    scdc import tree store
    expect_status 2 bash -c 'scdc extract store - >/dev/full'
    expect_said 'cannot write the archive: No space left'
    ruin "$(largest_segment store)" 50000 10
    expect_status 1 bash -c 'scdc extract store - >out.tar'
    expect_said 'text: bytes [0-9]+ to [0-9]+ are damaged'
    expect_equal "$(tar -xOf out.tar text | wc -c)" 600000
}

test_progress_is_shown_on_a_terminal_and_no_archive_is() {
    make_tree tree
    tar -C tree -cf tree.tar .
    expect_match "$(script -qec 'scdc import tree.tar store' /dev/null)" 'importing: [0-9]+%'
    expect_match "$(script -qec 'scdc extract store - >out.tar' /dev/null)" 'extracting: [0-9]+%'
    expect_match "$(script -qec 'scdc extract store -' /dev/null || true)" 'not written to a terminal'
}

test_without_its_second_program_scdc_says_so() {
    cp "$build/scdc" .
    expect_error 'archives need the program scdc-archive' env PATH=/nowhere ./scdc import - store
}

test_only_the_second_program_is_linked_with_libarchive() {
    expect_equal "$(nm -A "$build"/scdc{,fs,-archive} | grep -w archive_read_new | cut -d: -f1)" \
        "$build/scdc-archive"
}

run_tests "$@"
