#!/bin/bash
# install.sh install|uninstall NAME=VALUE...
#
# Does `make install` and `make uninstall` from one list of files. The Makefile gives the names.
set -euo pipefail
umask 022

action=$1
declare "${@:2}"
: "${VERSION:?}" "${BUILD:?}" "${PREFIX?}" "${BINDIR:?}" "${LIBDIR:?}" "${UNITDIR:?}" "${HELPERDIR:?}"

# Copies standard input, with each @NAME@ filled in.
fill_in() {
    local text name
    text=$(cat)
    for name in VERSION PREFIX BINDIR LIBDIR; do
        text=${text//"@$name@"/"${!name}"}
    done
    printf '%s\n' "$text"
}

# place copy|fill|link MODE SOURCE DESTINATION; a DESTINATION that ends in / keeps the name.
place() {
    local path=${DESTDIR:-}$4
    [[ $path != */ ]] || path+=${3##*/}
    case $action-$1 in
    uninstall-*) rm -f -- "$path" ;;
    install-copy) install -D -m "$2" -- "$3" "$path" ;;
    install-fill) fill_in <"$3" | install -D -m "$2" -- /dev/stdin "$path" ;;
    install-link) ln -sfn -- "$3" "$path" ;;
    esac
}

share=$PREFIX/share
completions=$share/bash-completion/completions

place copy 755 "$BUILD/scdcfs" "$BINDIR/"
place copy 755 "$BUILD/scdc" "$BINDIR/"
place copy 755 "$BUILD/scdc-archive" "$BINDIR/"
place fill 755 mount-scripts/mount.fuse.scdcfs "$HELPERDIR/"
place fill 755 mount-scripts/umount.fuse.scdcfs "$HELPERDIR/"
for unit in mount-scripts/*.service mount-scripts/*.timer; do
    place fill 644 "$unit" "$UNITDIR/"
done

place copy 644 "$BUILD/libscdc.so.$VERSION" "$LIBDIR/"
place link - "libscdc.so.$VERSION" "$LIBDIR/libscdc.so.1"
place link - libscdc.so.1 "$LIBDIR/libscdc.so"
place fill 644 tools/scdc.pc.in "$LIBDIR/pkgconfig/scdc.pc"
place copy 644 codec/public/scdc.h "$PREFIX/include/"
place copy 644 fs/fuse/public/scdc_ioctl.h "$PREFIX/include/"

for page in docs/man/*.[18]; do
    place fill 644 "$page" "$share/man/man${page##*.}/"
done
place link - scdc.1 "$share/man/man1/scdc-archive.1"
place link - mount.fuse.scdcfs.8 "$share/man/man8/umount.fuse.scdcfs.8"
place copy 644 tools/completion.bash "$completions/scdc"
place link - scdc "$completions/scdcfs"
for document in docs/*.*; do
    place copy 644 "$document" "$share/doc/scdcfs/"
done
for example in mount-scripts/*.example; do
    place copy 644 "$example" "$share/doc/scdcfs/examples/"
done

if [[ $action == uninstall && -d ${DESTDIR:-}$share/doc/scdcfs ]]; then
    find "${DESTDIR:-}$share/doc/scdcfs" -type d -empty -delete
fi
if [[ -z ${DESTDIR:-} ]] && ((EUID == 0)); then
    PATH=$PATH:/sbin ldconfig
fi
if [[ $action == install ]]; then
    echo "Installed scdcfs $VERSION in ${DESTDIR:-}$PREFIX"
    [[ $HELPERDIR == /sbin || $HELPERDIR == /usr/sbin ]] ||
        echo "For fstab and umount, link the two helpers in $HELPERDIR into /sbin."
fi
