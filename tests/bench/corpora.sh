# shellcheck shell=bash
# The corpora. Each is made from Debian 12 packages when it is first needed, except for books,
# tables and logs.

locate_corpora() {
    CORPORA=$(realpath -m -- "${CORPORA:-${XDG_CACHE_HOME:-$HOME/.cache}/scdcfs/corpora}")
    local name
    for name in DIR BOOKS TABLES LOGS; do
        [[ -n ${!name:-} ]] || continue
        [[ -d ${!name} ]] || give_up "$name=${!name} is not a directory"
        printf -v "$name" %s "$(realpath -- "${!name}")"
    done
    if [[ -z ${DIR:-} && ! -d ${BOOKS:=$CORPORA/books} ]]; then
        echo 'There are no books, so dict stands in for them, without their targets. See BOOKS=.'
    fi
    if [[ -z ${DIR:-} && ! -d ${TABLES:=$CORPORA/tables} ]]; then
        echo 'There are no tables, so pkgs stands in for them, without their targets. See TABLES=.'
    fi
    if [[ -z ${DIR:-} && ! -d ${LOGS:=$CORPORA/logs} ]]; then
        echo 'There are no logs, so their rows are left out. See LOGS=.'
    fi
}

# corpora NAME...: the corpora that play these parts in this run, each once.
corpora() {
    local name
    for name; do
        if [[ -n ${DIR:-} ]]; then
            echo text
        elif [[ $name == books && ! -d $BOOKS ]]; then
            echo dict
        elif [[ $name == tables && ! -d $TABLES ]]; then
            echo pkgs
        elif [[ $name != logs || -d $LOGS ]]; then
            echo "$name"
        fi
    done | awk '!seen[$0]++'
}

# unpack PACKAGE...: into ./root
unpack() {
    local package
    apt-get -qq -o APT::Sandbox::User="$(id -un)" download "$@" ||
        give_up "cannot download $*; try apt-get update"
    for package in ./*.deb; do
        dpkg-deb -x "$package" root
    done
}

# Each of these fills ./made.

make_dict() {
    local file
    unpack dict-gcide dict-wn dict-foldoc
    for file in root/usr/share/dictd/*.dict.dz; do
        gzip -dc "$file" >"made/$(basename "$file" .dz)"
    done
}

make_linux() {
    unpack linux-source-6.1
    tar -xf root/usr/src/linux-source-6.1.tar.xz -C made --strip-components=1
}

make_kdoc() {
    local linux
    linux=$(corpus_path linux)
    cp -a "$linux/Documentation/." made
}

make_code() {
    local linux
    linux=$(corpus_path linux)
    cp -a "$linux"/{fs,net,kernel,mm,include} made
}

# The oldest, the middle and the newest of the versions that the mirror has.
make_headers() {
    local all
    mapfile -t all < <(apt-cache pkgnames linux-headers-6.1.0- | grep -e '-common$' | sort -V)
    ((${#all[@]} >= 3)) || give_up 'apt knows fewer than three versions of linux-headers-6.1.0-*-common'
    unpack "${all[0]}" "${all[${#all[@]} / 2]}" "${all[-1]}"
    mv root/usr/src/* made
}

make_cjk() {
    unpack manpages-zh manpages-ja
    cp -a root/usr/share/man/{zh_CN,ja} made
    find made -type l -delete
    gzip -dr made
}

make_pkgs() {
    local index
    # shellcheck disable=SC2016 # the field is apt's
    index=$(apt-get indextargets --format '$(FILENAME)' 'Identifier: Packages' 'Codename: bookworm' \
        'Component: main' "Architecture: $(dpkg --print-architecture)" | sed -n 1p)
    if [[ -f $index ]]; then
        /usr/lib/apt/apt-helper cat-file "$index" >made/Packages
    else
        apt-cache dumpavail >made/Packages
    fi
    [[ -s made/Packages ]] || give_up 'apt has no package lists; run apt-get update'
}

# corpus_path NAME
corpus_path() {
    case $1 in
    text) echo "$DIR" && return ;;
    books) realpath -- "$BOOKS" && return ;;
    logs) realpath -- "$LOGS" && return ;;
    tables) realpath -- "$TABLES" && return ;;
    esac
    if [[ ! -d $CORPORA/$1 ]]; then
        echo "Making the corpus $1 in $CORPORA"
        rm -rf "$CORPORA/$1.part"
        mkdir -p "$CORPORA/$1.part/made"
        (
            cd "$CORPORA/$1.part" || exit
            "make_$1"
            mv made "$CORPORA/$1"
        )
        rm -rf "$CORPORA/$1.part"
    fi >&2
    realpath -- "$CORPORA/$1"
}

# list_files DIR: in bytewise order, each followed by a NUL.
list_files() {
    (cd "$1" && find . -type f -print0 | LC_ALL=C sort -z)
}

# largest_file DIR
largest_file() {
    find "$1" -type f -printf '%s %P\0' | sort -zn | tail -zn 1 | cut -zd' ' -f2- | tr -d '\0'
}

# text_of_size DIR BYTES FILE: DIR's files one after another, and over again if that is too little.
text_of_size() {
    local size
    (($(file_bytes "$1") > 0)) || give_up "$1 holds no text"
    : >"$3"
    while size=$(stat -c %s "$3") && ((size < $2)); do
        head -c $(($2 - size)) < <(list_files "$1" | (cd "$1" && xargs -0 cat 2>/dev/null) || :) >>"$3"
    done
}
