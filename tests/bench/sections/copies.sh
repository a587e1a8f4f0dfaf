# shellcheck shell=bash
# What a second copy of a tree adds to the store, and the size of three versions of one.

# added_percent STORE BYTES_BEFORE
added_percent() {
    calculate "100 * ($(disk_bytes "$1") - $2) / $2"
}

# written_later CORPUS DIR: adds DIR to a copy of the imported store, through a mount.
written_later() {
    local before
    rm -rf later
    cp -a "$(imported_store "$1")" later
    before=$(disk_bytes later)
    mount_store later mnt
    cp -a "$2" mnt/second-copy
    unmount mnt
    added_percent later "$before"
}

second_copy() {
    local source alone file
    source=$(corpus_path "$1")
    alone=$(disk_bytes "$(imported_store "$1")")
    rm -rf both together
    mkdir both
    cp -a "$source" both/first
    cp -a "$source" both/second
    scdc import both together
    figure "$1" 'a second copy, imported with the first, adds' % "$(added_percent together "$alone")" '< 5'
    figure "$1" 'a second copy, written later, adds' % "$(written_later "$1" both/second)" '< 5'
    find both/second -type f -size +64k -print0 | while IFS= read -rd '' file; do
        sed -i '1i This line was put in at the top.' "$file"
    done
    figure "$1" 'the same, with a line put in each large file' % "$(written_later "$1" both/second)" '< 12'
    mount_store later mnt
    verify "$1" 'that copy equals its source' diff -rq --no-dereference both/second mnt/second-copy
    unmount mnt
}

section_copies() {
    local corpus
    for corpus in $(corpora books kdoc); do
        second_copy "$corpus"
    done
    corpus=$(corpora headers)
    figure "$corpus" 'size as imported' % \
        "$(percent "$(disk_bytes "$(imported_store "$corpus")")" "$(corpus_path "$corpus")")" \
        "$(aim "$corpus" '<=' headers=10)"
}
