/* Room kept back on the disk, because freeing space in a log takes space.
 *
 * The room is a nameless file, which du and cp never see and which vanishes with the process. Where
 * the filesystem cannot make one, the free space is watched instead. Changes that add data need
 * the room to be held; removals, reclaim and checkpoints may use it up. Under the commit lock.
 */
#ifndef FS_STORE_DISK_RESERVE_H
#define FS_STORE_DISK_RESERVE_H

#include <stdbool.h>
#include <stdint.h>

struct ballast {
    int dir;
    int file; /* -1 if not held */
    uint64_t held;
    bool unsupported;
    bool tight;      /* the disk was full lately, so writes look before they try */
    uint64_t credit; /* without a file: bytes that may be written before looking again */
};

void ballast_init(struct ballast *ballast, int dir);
/* Makes sure that `room` bytes stay free when `spending` more are written. -ENOSPC if not. */
int ballast_hold(struct ballast *ballast, uint64_t room, uint64_t spending);
/* Notes that a write found the disk full. */
void ballast_note_full(struct ballast *ballast);
/* Gives up all but `kept` bytes of the room. False if that frees nothing. */
bool ballast_shrink(struct ballast *ballast, uint64_t kept);
/* Gives the room up. False if none was held. */
bool ballast_release(struct ballast *ballast);

/* Before closing: if the disk is nearly full, leaves the room behind as a file named `reserve`, so
 * that files can still be removed after something else has filled the rest. */
void ballast_leave(struct ballast *ballast, uint64_t room);
/* After opening: takes over such a file. */
void ballast_inherit(struct ballast *ballast);

#endif
