/* The ioctls by which scdc has a mount sync, optimize or take snapshots. They go to any directory
 * of the mount. Their layouts are the same for 32-bit and 64-bit callers, and do not change. */
#ifndef FS_FUSE_CONTROL_IOCTL_H
#define FS_FUSE_CONTROL_IOCTL_H

#include <stdint.h>
#include <sys/ioctl.h>

enum {
    SCDC_CONTROL_TYPE = 'S',
    SCDC_OPTIMIZE_INDEX = 1
};

struct scdc_optimize_progress {
    uint64_t done, total; /* within the phase */
    uint32_t phase;       /* enum optimize_phase */
    uint32_t is_finished;
    int32_t result; /* once finished: 0 or a negative errno */
    uint32_t unused;
};

struct scdc_snapshot_name {
    char text[256]; /* ends with a NUL */
};

/* Makes all that was written so far durable. */
#define SCDC_CONTROL_SYNC _IO(SCDC_CONTROL_TYPE, 0x40)
/* Starts an optimize with the given flags. It is cancelled when the descriptor is closed. EBUSY if
 * another runs, EPERM for anyone but root and the user who mounted. */
#define SCDC_CONTROL_OPTIMIZE _IOW(SCDC_CONTROL_TYPE, 0x41, uint32_t)
/* Waits a moment for this descriptor's optimize to finish, and says how far it is. */
#define SCDC_CONTROL_PROGRESS _IOR(SCDC_CONTROL_TYPE, 0x42, struct scdc_optimize_progress)
/* These two are for root, the user who mounted and the store's owner, and fail as the functions of
 * fs/store/snapshots.h do. An empty name for a new snapshot is replaced by the one that it gets. */
#define SCDC_CONTROL_SNAPSHOT _IOWR(SCDC_CONTROL_TYPE, 0x43, struct scdc_snapshot_name)
#define SCDC_CONTROL_DELETE_SNAPSHOT _IOW(SCDC_CONTROL_TYPE, 0x44, struct scdc_snapshot_name)

#endif
