#!/bin/bash
# A failed sync leaves pages that the kernel thinks are clean and the disk never got. Nothing may be
# built on them. Here bindfs holds the cache, and the directory below it stands for the disk.
. tests/support/mount.sh

mount_cache() {
    mkdir disk cached
    detach_on_exit cached
    bindfs --no-allow-other -o kernel_cache disk cached
}

# lose_from FILE OFFSET: the disk has zeros from OFFSET on, and the cache what was written.
lose_from() {
    local size
    size=$(stat -c %s "disk/$1")
    cp "cached/$1" written
    touch -r "disk/$1" written
    truncate -s "$2" "disk/$1"
    truncate -s "$size" "disk/$1"
    touch -r written "disk/$1"
    cmp written "cached/$1"
    expect_status 1 cmp written "disk/$1"
}

test_a_writer_does_not_build_on_a_tail_that_the_disk_lacks() {
    local segment size
    mount_cache
    mount_store cached/store
    echo synced >mnt/synced
    sync mnt
    segment=$(cd disk && find store -name '*.seg' | sort -V | tail -n 1)
    size=$(stat -c %s "disk/$segment")
    head -c 20000 /dev/urandom >mnt/lost
    kill_daemon
    lose_from "$segment" "$size"
    mount_store cached/store
    echo later >mnt/later
    sync mnt
    kill_daemon
    expect_status 0 scdc check disk/store
    expect_equal "$(scdc cat disk/store synced later)" $'synced\nlater'
}

test_a_backup_does_not_carry_on_from_bytes_that_the_disk_lacks() {
    local end segment size
    mount_cache
    mount_store
    head -c 5000 /dev/urandom >mnt/old
    scdc backup mnt cached/backup
    end=$(echo cached/backup/*.upto)
    segment=$(cd disk && largest_segment backup)
    size=$(stat -c %s "disk/$segment")
    head -c 20000 /dev/urandom | tee new >mnt/new
    scdc backup mnt cached/backup
    # Had its sync failed, the second backup would not have moved the end.
    mv cached/backup/*.upto "$end"
    lose_from "$segment" "$size"
    scdc backup mnt cached/backup
    unmount_store
    expect_status 0 scdc check disk/backup
    scdc cat disk/backup new | cmp - new
}

run_tests "$@"
