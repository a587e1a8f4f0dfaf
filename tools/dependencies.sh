#!/bin/bash
# dependencies.sh check|install GROUP...
#
# Finds out which Debian packages the groups need and this machine lacks. `check` names them and
# fails; `install` names them and installs them. What counts is whether the program or header is
# there, not how it came, so on other distributions this still tells what to look for.
set -euo pipefail
PATH=$PATH:/usr/sbin:/sbin

# Each line: a package, how to look for it, and the groups that need it.
NEEDS='
make               program:make                       build
gcc                compiler:                          build
libc6-dev          header:stdio.h                     build
pkgconf            program:pkg-config                 build
libfuse3-dev       library:fuse3                      build
libzstd-dev        library:libzstd                    build
libxxhash-dev      library:libxxhash                  build
libpcre2-dev       library:libpcre2-8                 build
libutf8proc-dev    library:libutf8proc                build
zlib1g-dev         library:zlib                       build
liblzma-dev        library:liblzma                    build
libbz2-dev         header:bzlib.h                     build
libarchive-dev     library:libarchive                 build
uthash-dev         header:uthash.h                    build
libcmocka-dev      library:cmocka                     test lint fuzz bench
fuse3              program:fusermount3                demo test cluster bench
attr               program:getfattr                   demo test cluster bench
curl               program:curl                       cluster
iproute2           program:ip                         cluster
acl                program:setfacl                    test
bindfs             program:bindfs                     test bench
musl-tools         program:musl-gcc                   test
strace             program:strace                     test
linux-libc-dev-ppc64el-cross file:/usr/powerpc64le-linux-gnu/include/asm/ioctl.h test
gcc-i686-linux-gnu i386-compiler:                     test
libc6-dev-i386-cross i386-library:                    test
qemu-user          i386-processor:                    test
fio                program:fio                        bench
git                program:git                        test deb
jq                 program:jq                         test bench
procps             program:ps                         test bench
rsync              program:rsync                      test
sqlite3            program:sqlite3                    test
vim-tiny           program:vim.tiny,vim               test
systemd            program:systemd-analyze            test
man-db             program:man                        test
bash-completion    library:bash-completion            test
clang-format       program:clang-format               lint
clang-tidy         program:clang-tidy                 lint
shellcheck         program:shellcheck                 lint
clang              program:clang                      fuzz
libclang-rt-dev    fuzzer:                            fuzz
btrfs-progs        program:mkfs.btrfs                 bench
codesearch         program:csearch                    bench
hyperfine          program:hyperfine                  bench
ripgrep            program:rg                         bench
squashfs-tools     program:mksquashfs                 bench
squashfuse         program:squashfuse_ll              bench
tre-agrep          program:tre-agrep                  bench
ugrep              program:ugrep                      bench
xz-utils           program:xz                         test bench
zstd               program:zstd                       test bench
bzip2              program:bzip2                      test
zip                program:zip                        test
build-essential    package:build-essential            deb
debhelper          program:dh                         deb
lintian            program:lintian                    deb
'

links_for_i386() {
    printf '#include <errno.h>\nint main(void) { return errno; }\n' | "$@" -static -x c - -o /dev/null
}

is_present() {
    local name=${1#*:} compiler
    read -ra compiler <<<"${CC:-cc}"
    case $1 in
    program:*) command -v "${name%,*}" || command -v "${name#*,}" ;;
    compiler:) command -v "${compiler[0]}" ;;
    header:*) echo "#include <$name>" | "${compiler[@]}" -E - ;;
    file:*) [[ -e $name ]] ;;
    library:*) pkg-config --exists "$name" ;;
    # A cross compiler conflicts with gcc-multilib, which will do as well.
    i386-compiler:) links_for_i386 cc -m32 || command -v i686-linux-gnu-gcc ;;
    i386-library:) links_for_i386 cc -m32 || links_for_i386 i686-linux-gnu-gcc ;;
    i386-processor:) [[ $(uname -m) == *86* ]] || command -v qemu-i386 ;;
    fuzzer:) compgen -G "$(clang -print-runtime-dir)/libclang_rt.fuzzer*" ;;
    package:*) dpkg-query -Wf '${db:Status-Status}' "$name" | grep -x installed ;;
    esac
} >/dev/null 2>&1

# Prints the packages that any of the given groups lacks.
missing_packages() {
    local package probe groups group
    while read -r package probe groups; do
        for group; do
            if [[ " $groups " == *" $group "* ]]; then
                is_present "$probe" || echo "$package"
                break
            fi
        done
    done <<<"$NEEDS"
}

refuse() {
    printf 'These Debian packages are missing: %s\n%s\n' "${missing[*]}" "$1" >&2
    exit 1
}

install_missing() {
    local apt=(env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=300)
    command -v apt-get >/dev/null || refuse 'Install what your distribution has in their place.'
    if ((EUID != 0)); then
        command -v sudo >/dev/null || refuse "As root, run: apt-get install ${missing[*]}"
        apt=(sudo "${apt[@]}")
    fi
    echo "Installing Debian packages: ${missing[*]}"
    # One unreachable source among several is no reason to stop.
    "${apt[@]}" update || echo 'Some package lists could not be updated; trying with the rest.' >&2
    "${apt[@]}" install -y --no-install-recommends "${missing[@]}" </dev/null >/dev/null
}

groups='build|demo|test|cluster|lint|fuzz|bench|deb'
if [[ ! $* =~ ^(check|install)( ($groups))+$ ]]; then
    echo "usage: dependencies.sh check|install $groups..." >&2
    exit 2
fi
mapfile -t missing < <(missing_packages "${@:2}")
((${#missing[@]})) || exit 0
[[ $1 == install ]] || refuse "Install them with: tools/dependencies.sh install ${*:2}"
install_missing
mapfile -t missing < <(missing_packages "${@:2}")
((${#missing[@]} == 0)) || refuse 'They were installed, but still cannot be found.'
