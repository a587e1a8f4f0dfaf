/* The ioctls by which scdc has a mount sync or optimize its store. They go to any directory of the
 * mount. Their layouts are the same for 32-bit and 64-bit callers, and do not change. */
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

/* Makes all that was written so far durable. */
#define SCDC_CONTROL_SYNC _IO(SCDC_CONTROL_TYPE, 0x40)
/* Starts an optimize with the given flags. It is cancelled when the descriptor is closed. EBUSY if
 * another runs, EPERM for anyone but root and the user who mounted. */
#define SCDC_CONTROL_OPTIMIZE _IOW(SCDC_CONTROL_TYPE, 0x41, uint32_t)
/* Waits a moment for this descriptor's optimize to finish, and says how far it is. */
#define SCDC_CONTROL_PROGRESS _IOR(SCDC_CONTROL_TYPE, 0x42, struct scdc_optimize_progress)

#endif
