#include "fs/store/disk/reserve.h"

#include "codec/libc.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

void reserve_init(struct reserve *reserve, const struct folder *folder)
{
    *reserve = (struct reserve){.folder = folder, .file = -1};
}

bool reserve_release(struct reserve *reserve)
{
    if (reserve->file < 0)
        return false;
    close(reserve->file);
    reserve->file = -1;
    reserve->held = 0;
    return true;
}

void reserve_note_full(struct reserve *reserve)
{
    reserve->tight = true;
    reserve->credit = 0;
}

bool reserve_shrink(struct reserve *reserve, uint64_t kept)
{
    if (reserve->held <= kept || ftruncate(reserve->file, (off_t)kept) != 0)
        return false;
    reserve->held = kept;
    return true;
}

static int watch_free_space(struct reserve *reserve, uint64_t room, uint64_t spending)
{
    enum {
        CREDIT_MAX = 4 << 20
    };
    if (spending < reserve->credit) {
        reserve->credit -= spending;
        return 0;
    }
    uint64_t available = folder_free_space(reserve->folder);
    if (available < room + spending) {
        reserve_note_full(reserve);
        return -ENOSPC;
    }
    uint64_t spare = (available - room - spending) / 2;
    reserve->credit = spare < CREDIT_MAX ? spare : CREDIT_MAX;
    reserve->tight = reserve->tight && spare < 64 * (uint64_t)CREDIT_MAX;
    return 0;
}

static int allocate(struct reserve *reserve, uint64_t room)
{
    /* Trying in vain would fill the disk for a moment, under other programs' feet. */
    if (folder_free_space(reserve->folder) < room - reserve->held)
        return -ENOSPC;
    if (reserve->file < 0)
        reserve->file = openat(reserve->folder->dir, ".", O_TMPFILE | O_WRONLY | O_CLOEXEC, 0600);
    if (reserve->file < 0)
        return -errno;
    int result;
    do
        result = fallocate(reserve->file, 0, 0, (off_t)room) ? -errno : 0;
    while (result == -EINTR);
    /* What a failed attempt took is given back; what was held before stays. */
    if (!result)
        reserve->held = room;
    else if (!reserve->held || ftruncate(reserve->file, (off_t)reserve->held) != 0)
        reserve_release(reserve);
    return result;
}

int reserve_hold(struct reserve *reserve, uint64_t room, uint64_t spending)
{
    enum {
        STEP = 64 * 1024
    };
    if (reserve->held < room && !reserve->unsupported) {
        int result = allocate(reserve, room + STEP);
        if (result == -ENOSPC || result == -EDQUOT) {
            reserve_note_full(reserve);
            return result;
        }
        reserve->unsupported = result != 0;
    }
    if (reserve->unsupported)
        return watch_free_space(reserve, room, spending);
    return reserve->tight ? watch_free_space(reserve, 0, spending) : 0;
}

static const char reserve_name[] = "reserve";

void reserve_leave(struct reserve *reserve, uint64_t room)
{
    enum {
        PLENTY = 4,
        SMALLEST = 64 * 1024
    };
    reserve_release(reserve);
    if (folder_free_space(reserve->folder) >= PLENTY * room)
        return;
    int file = openat(reserve->folder->dir, reserve_name,
                      O_WRONLY | O_CREAT | O_NOFOLLOW | O_CLOEXEC, 0600);
    if (file < 0)
        return;
    folder_adopt(reserve->folder, file);
    while (room >= SMALLEST && fallocate(file, 0, 0, (off_t)room) != 0)
        room /= 2;
    close(file);
    if (room < SMALLEST)
        unlinkat(reserve->folder->dir, reserve_name, 0);
}

/* Copying a store can leave the file as a hole, or shared with the original. Neither is room. */
static uint64_t room_in(const struct stat *status)
{
    uint64_t size = (uint64_t)status->st_size, allocated = (uint64_t)status->st_blocks * S_BLKSIZE;
    return status->st_nlink > 1 ? 0 : allocated < size ? allocated : size;
}

void reserve_inherit(struct reserve *reserve)
{
    struct stat status;
    reserve->file =
        openat(reserve->folder->dir, reserve_name, O_WRONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC);
    if (reserve->file >= 0 && fstat(reserve->file, &status) == 0 &&
        unlinkat(reserve->folder->dir, reserve_name, 0) == 0)
        reserve->held = room_in(&status);
    if (!reserve->held)
        reserve_release(reserve);
}
