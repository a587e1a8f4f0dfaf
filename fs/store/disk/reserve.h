/* The reserve: room kept back on the disk, because freeing space in a log takes space.
 *
 * The room is a nameless file, which du and cp never see and which vanishes with the process. Where
 * the filesystem cannot make one, the free space is watched instead. Changes that add data need
 * the room to be held; removals, reclaim and checkpoints may use it up. Under the commit lock.
 */
#ifndef FS_STORE_DISK_RESERVE_H
#define FS_STORE_DISK_RESERVE_H

#include "fs/store/disk/folder.h"

struct reserve {
    const struct folder *folder;
    int file; /* -1 if not held */
    uint64_t held;
    bool unsupported;
    bool tight;      /* the disk was full lately, so writes look before they try */
    uint64_t credit; /* without a file: bytes that may be written before looking again */
};

void reserve_init(struct reserve *reserve, const struct folder *folder);
/* Makes sure that `room` bytes stay free when `spending` more are written. -ENOSPC if not. */
int reserve_hold(struct reserve *reserve, uint64_t room, uint64_t spending);
/* Notes that a write found the disk full. */
void reserve_note_full(struct reserve *reserve);
/* Gives up all but `kept` bytes of the room. False if that frees nothing. */
bool reserve_shrink(struct reserve *reserve, uint64_t kept);
/* Gives the room up. False if none was held. */
bool reserve_release(struct reserve *reserve);

/* Before closing: if the disk is nearly full, leaves the room behind as a file named `reserve`, so
 * that files can still be removed after something else has filled the rest. */
void reserve_leave(struct reserve *reserve, uint64_t room);
/* After opening: takes over such a file. */
void reserve_inherit(struct reserve *reserve);

#endif
