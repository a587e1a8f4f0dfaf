#include "fs/store/disk/reserve.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

void ballast_init(struct ballast *ballast, int dir)
{
    *ballast = (struct ballast){.dir = dir, .file = -1};
}

bool ballast_release(struct ballast *ballast)
{
    if (ballast->file < 0)
        return false;
    close(ballast->file);
    ballast->file = -1;
    ballast->held = 0;
    return true;
}

void ballast_note_full(struct ballast *ballast)
{
    ballast->tight = true;
    ballast->credit = 0;
}

bool ballast_shrink(struct ballast *ballast, uint64_t kept)
{
    if (ballast->held <= kept || ftruncate(ballast->file, (off_t)kept) != 0)
        return false;
    ballast->held = kept;
    return true;
}

/* Endless if the filesystem does not say. */
static uint64_t free_space(const struct ballast *ballast)
{
    struct statvfs space;
    if (fstatvfs(ballast->dir, &space) != 0 || space.f_blocks == 0)
        return UINT64_MAX;
    return (uint64_t)(geteuid() ? space.f_bavail : space.f_bfree) * space.f_frsize;
}

static int watch_free_space(struct ballast *ballast, uint64_t room, uint64_t spending)
{
    enum {
        CREDIT_MAX = 4 << 20
    };
    if (spending < ballast->credit) {
        ballast->credit -= spending;
        return 0;
    }
    uint64_t available = free_space(ballast);
    if (available < room + spending) {
        ballast_note_full(ballast);
        return -ENOSPC;
    }
    uint64_t spare = (available - room - spending) / 2;
    ballast->credit = spare < CREDIT_MAX ? spare : CREDIT_MAX;
    ballast->tight = ballast->tight && spare < 64 * (uint64_t)CREDIT_MAX;
    return 0;
}

static int allocate(struct ballast *ballast, uint64_t room)
{
    /* Trying in vain would fill the disk for a moment, under other programs' feet. */
    if (free_space(ballast) < room - ballast->held)
        return -ENOSPC;
    if (ballast->file < 0)
        ballast->file = openat(ballast->dir, ".", O_TMPFILE | O_WRONLY | O_CLOEXEC, 0600);
    if (ballast->file < 0)
        return -errno;
    int result;
    do
        result = fallocate(ballast->file, 0, 0, (off_t)room) ? -errno : 0;
    while (result == -EINTR);
    /* What a failed attempt took is given back; what was held before stays. */
    if (!result)
        ballast->held = room;
    else if (!ballast->held || ftruncate(ballast->file, (off_t)ballast->held) != 0)
        ballast_release(ballast);
    return result;
}

int ballast_hold(struct ballast *ballast, uint64_t room, uint64_t spending)
{
    enum {
        STEP = 64 * 1024
    };
    if (ballast->held < room && !ballast->unsupported) {
        int result = allocate(ballast, room + STEP);
        if (result == -ENOSPC || result == -EDQUOT) {
            ballast_note_full(ballast);
            return result;
        }
        ballast->unsupported = result != 0;
    }
    if (ballast->unsupported)
        return watch_free_space(ballast, room, spending);
    return ballast->tight ? watch_free_space(ballast, 0, spending) : 0;
}

static const char reserve_name[] = "reserve";

void ballast_leave(struct ballast *ballast, uint64_t room)
{
    enum {
        PLENTY = 4,
        SMALLEST = 64 * 1024
    };
    ballast_release(ballast);
    if (free_space(ballast) >= PLENTY * room)
        return;
    int file =
        openat(ballast->dir, reserve_name, O_WRONLY | O_CREAT | O_NOFOLLOW | O_CLOEXEC, 0600);
    if (file < 0)
        return;
    while (room >= SMALLEST && fallocate(file, 0, 0, (off_t)room) != 0)
        room /= 2;
    close(file);
    if (room < SMALLEST)
        unlinkat(ballast->dir, reserve_name, 0);
}

/* Copying a store can leave the file as a hole, or shared with the original. Neither is room. */
static uint64_t room_in(const struct stat *status)
{
    uint64_t size = (uint64_t)status->st_size, allocated = (uint64_t)status->st_blocks * S_BLKSIZE;
    return status->st_nlink > 1 ? 0 : allocated < size ? allocated : size;
}

void ballast_inherit(struct ballast *ballast)
{
    struct stat status;
    ballast->file =
        openat(ballast->dir, reserve_name, O_WRONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC);
    if (ballast->file >= 0 && fstat(ballast->file, &status) == 0 &&
        unlinkat(ballast->dir, reserve_name, 0) == 0)
        ballast->held = room_in(&status);
    if (!ballast->held)
        ballast_release(ballast);
}
