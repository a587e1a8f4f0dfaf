# shellcheck shell=bash disable=SC2154 # variables are shared with the other parts of run.sh
# Writing and reading files, against btrfs, bindfs and squashfuse_ll.
#
# A KIND is scdcfs, btrfs, bindfs or squashfuse_ll. Each keeps its data in ./KIND.data, which stays in
# the page cache for all of them alike, and is mounted on ./mnt.

# attach KIND
attach() {
    mkdir -p mnt
    case $1 in
    scdcfs) mount_store scdcfs.data mnt ;;
    btrfs) mount_btrfs btrfs.data mnt ;;
    bindfs) bindfs --no-allow-other bindfs.data mnt ;;
    squashfuse_ll) squashfuse_ll squashfuse_ll.data mnt ;;
    esac
}

# attach_empty KIND SOURCE
attach_empty() {
    rm -rf "$1.data"
    if [[ $1 == btrfs ]]; then make_btrfs btrfs.data "$2"; else mkdir "$1.data"; fi
    sync -f .
    attach "$1"
}

copy_durably() {
    copy_in "$1" mnt
    unmount mnt
}

# durable_copy_time KIND SOURCE: the KIND `confined` is scdcfs, with it and cp on one core.
durable_copy_time() (
    [[ $1 != confined ]] || taskset -pc "$(first_core)" "$BASHPID" >/dev/null
    attach_empty "${1/confined/scdcfs}" "$2"
    elapsed copy_durably "$2"
)

first_core() {
    awk '/^Cpus_allowed_list/ { print $2 + 0 }' /proc/self/status
}

# Prints btrfs, if it can take part.
btrfs_if_possible() {
    ! can_mount_btrfs || echo btrfs
}

# copy_time KIND SOURCE
copy_time() {
    attach_empty "$1" "$2"
    elapsed copy_in "$2" mnt
    unmount mnt
}

# first_time KIND PROGRAM...: straight after mounting.
first_time() {
    attach "$1"
    process_times 1 mnt "${@:2}"
    unmount mnt
}

# cached_time KIND PROGRAM...
cached_time() {
    attach "$1"
    time_process mnt "${@:2}"
    unmount mnt
}

# random_read_time KIND FILE: of one read. Each pass empties the file's cache and reads a few pages
# only, so that hardly any were brought in by an earlier one.
random_read_time() {
    attach "$1"
    local reads=$(($(stat -c %s "mnt/$2") / 2 ** 20 + 1)) pass passes=()
    for ((pass = 0; pass < 30; pass++)); do
        passes+=("--name=$pass" "--randseed=$RANDOM" --stonewall)
    done
    fio --output-format=json --thread --readonly "--filename=mnt/${2//:/\\:}" --rw=randread --bs=4k \
        --invalidate=1 "--number_ios=$reads" "${passes[@]}" |
        jq '[.jobs[].read.lat_ns.mean] | add / length / 1e6'
    unmount mnt
}

# reads_back KIND SOURCE
reads_back() {
    local status=0
    attach "$1"
    diff -rq --no-dereference "$2" mnt || status=1
    unmount mnt
    return $status
}

write_large_files() {
    local source measure='cp -a, until durable'
    source=$(corpus_path "$1")
    take_turns "confined scdcfs $(btrfs_if_possible)" durable_copy_time "$source"
    verify "$1" 'the copy equals its source' reads_back scdcfs "$source"
    compare "$1" "$measure" ms "${medians[scdcfs]}" 'itself, 1 core' "${medians[confined]}" '> 1'
    if can_mount_btrfs; then
        compare "$1" "$measure" ms "${medians[scdcfs]}" btrfs "${medians[btrfs]}" '>= 0.5'
    else
        skip "$1" 'btrfs needs root and a loop device'
    fi
}

# against_bindfs CORPUS MEASURE FUNCTION ARGUMENT...
against_bindfs() {
    take_turns 'scdcfs bindfs' "${@:3}"
    compare "$1" "$2" ms "${medians[scdcfs]}" bindfs "${medians[bindfs]}" '>= 1'
}

write_small_files() {
    local source
    source=$(corpus_path "$1")
    choose_queries "$1"
    against_bindfs "$1" 'cp -a' copy_time "$source"
    verify "$1" 'the copy equals its source' reads_back scdcfs "$source"
    against_bindfs "$1" 'grep -r through the mount, first' first_time grep -r "$rare" .
    compare "$1" 'grep -r through the mount, again' ms "$(cached_time scdcfs grep -r "$rare" .)" \
        bindfs "$(cached_time bindfs grep -r "$rare" .)" '>= 1'
}

# prepare_for_reading CORPUS SOURCE
prepare_for_reading() {
    local store
    store=$(optimized_store "$1")
    rm -rf scdcfs.data
    cp -r "$store" scdcfs.data
    mksquashfs "$2" squashfuse_ll.data -comp zstd -quiet -no-progress
    if can_mount_btrfs; then
        durable_copy_time btrfs "$2" >/dev/null
    else
        skip "$1" 'btrfs needs root and a loop device'
    fi
}

read_large_files() {
    local source cat peers kind
    local -A first_target=([squashfuse_ll]='> 1' [btrfs]='>= 0.8')
    local -A rate_target=([squashfuse_ll]='>= 5' [btrfs]='>= 1')
    source=$(corpus_path "$1")
    prepare_for_reading "$1" "$source"
    peers="squashfuse_ll $(btrfs_if_possible)"
    list_files "$source" >list
    cat=(xargs -0 -a "$PWD/list" cat)

    for kind in $peers; do
        verify "$1" "$kind reads back the same" reads_back "$kind" "$source"
    done
    take_turns "scdcfs $peers" first_time "${cat[@]}"
    for kind in $peers; do
        compare "$1" 'first cat after mounting' ms "${medians[scdcfs]}" \
            "$kind" "${medians[$kind]}" "${first_target[$kind]}"
    done
    take_turns "scdcfs $peers" random_read_time "$(largest_file "$source")"
    for kind in $peers; do
        compare "$1" 'random 4 KiB reads, not in the page cache' reads/s \
            "$(calculate "1000 / ${medians[scdcfs]}")" \
            "$kind" "$(calculate "1000 / ${medians[$kind]}")" "${rate_target[$kind]}"
    done
    compare "$1" 'second cat' ms "$(cached_time scdcfs "${cat[@]}")" \
        'plain file' "$(time_process "$source" "${cat[@]}")" '>= 0.77'
}

overwrite_at_random() {
    local source run count=$((10000 / SHRINK))
    source=$(corpus_path "$1")
    text_of_size "$source" "$GIGABYTE" large
    text_of_size "$source" 10000000 pieces
    attach_empty scdcfs "$source"
    cp large mnt
    sync mnt/large
    watch_memory "$daemon" memory
    for ((run = 1; run <= RUNS; run++)); do
        elapsed workload overwrite "$count" "$run" mnt/large pieces
    done >timings
    figure "$1" 'random 4 KiB overwrites in a 1 GB file' writes/s \
        "$(calculate "1000 * $count / $(median <timings)")" '>= 2000'
    figure "$1" 'overwrites: peak anonymous memory' MiB "$(peak_mib memory)" '< 400'
    figure "$1" 'overwrites: garbage, as a share of the store' % \
        "$(scdc stat --json mnt | jq '100 * .reclaimable_bytes / .stored_bytes')"
    unmount mnt

    for ((run = 1; run <= RUNS; run++)); do
        workload overwrite "$count" "$run" large pieces
    done
    attach scdcfs
    verify "$1" 'it equals a plain file with the same writes' cmp large mnt/large
    unmount mnt
}

# mount_and_read STORE FILE
mount_and_read() {
    scdcfs "$1" mnt -o noauto_optimize
    head -c 4096 "mnt/$2" >/dev/null
}

mount_time() {
    elapsed mount_and_read "$@"
    unmount mnt
}

# measure_mounting CORPUS STORE FILE
measure_mounting() {
    mkdir -p mnt
    figure "$1" 'mount, until the first read returns' ms "$(repeat mount_time "$2" "$3")" '< 1000'
    mount_store "$2" mnt
    head -c 4096 "mnt/$3" >/dev/null
    figure "$1" 'anonymous memory by then' MiB "$(anonymous_mib "$daemon")" '< 300'
    unmount mnt
}

section_files() {
    local corpus store
    write_large_files "$(corpora books)"
    write_small_files "$(corpora kdoc)"
    read_large_files "$(corpora dict)"
    overwrite_at_random "$(corpora books)"
    corpus=$(corpora linux)
    store=$(optimized_store "$corpus")
    measure_mounting "$corpus" "$store" "$(largest_file "$(corpus_path "$corpus")")"
}
