#!/bin/bash
# Mounts a new store, copies text in, reads a range, searches, shows the saving and unmounts.
#
# The text is DIR, or else this machine's C headers. `make demo` builds the programs and calls this.
set -euo pipefail

PATH=$(realpath "${SCDC_BUILD:-build}"):$PATH
if [[ ! -d ${DIR:=/usr/include} ]]; then
    echo "demo: $DIR is not a directory" >&2
    exit 2
fi
source=$(realpath -- "$DIR")
scratch=$(mktemp -d)

clean_up() {
    cd /
    if mountpoint -q "$scratch/mnt"; then
        scdc umount "$scratch/mnt" || fusermount3 -uz "$scratch/mnt"
    fi
    rm -rf --one-file-system "$scratch"
}
trap clean_up EXIT

step() {
    printf '\n# %s\n' "$*"
}

show_command() {
    local word line=\$
    for word; do
        [[ $word =~ ^[[:alnum:]_./=,:-]+$ ]] || word=${word@Q}
        line+=" $word"
    done
    printf '%s\n' "$line"
}

run() {
    show_command "$@"
    "$@"
}

# Runs a command and shows the start of what it prints.
run_briefly() {
    show_command "$@"
    "$@" >output
    awk 'NR <= 6 { print substr($0, 1, 160) } END { if (NR > 6) print "... " NR " lines in all" }' output
}

# The largest text file, relative to the source.
largest_text_file() {
    local file
    while IFS= read -rd '' file; do
        if LC_ALL=C grep -qI '[A-Za-z]' "$source/${file#* }"; then
            printf '%s' "${file#* }"
            return
        fi
    done < <(find "$source" -type f -printf '%s %P\0' | sort -znr)
}

# A word to look for: the longest in the first part of a file.
long_word() {
    head -c 20000 "$1" | LC_ALL=C tr -cs 'A-Za-z' '\n' |
        awk 'length > length(best) && length <= 20 { best = $0 } END { print best }'
}

file=$(largest_text_file)
word=${file:+$(long_word "$source/$file")}
if [[ -z $word ]]; then
    echo "demo: $DIR holds no text to search" >&2
    exit 2
fi
cd "$scratch"

step 'Mount a new store, and copy text in'
run mkdir mnt
run scdcfs store mnt
run cp -r "$source" mnt/text

step 'Train the vocabulary now; an idle mount does this by itself'
run scdc optimize mnt

step 'Mount again, so that nothing is cached, and read a range: only that part is decoded'
run scdc umount mnt
run scdcfs store mnt
run dd "if=mnt/text/$file" iflag=skip_bytes skip=$(($(stat -c %s "$source/$file") / 2)) bs=300 count=1 status=none
echo

step 'Search the compressed form, with getfattr or with scdc grep'
run_briefly getfattr --only-values -n "user.scdc.grep,n:$word" mnt/text
run_briefly scdc grep -il "$word" mnt/text

step 'Every byte reads back'
run diff -r --no-dereference "$source" mnt/text
echo 'No differences.'

step 'The saving'
run scdc stat mnt
run scdc umount mnt
run du -sh "$source" store
