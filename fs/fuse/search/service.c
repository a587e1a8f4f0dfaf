#include "fs/fuse/search/service.h"

#include "fs/fuse/public/scdc_ioctl.h"
#include "fs/fuse/search/attribute.h"
#include "fs/fuse/search/ioctl.h"
#include "fs/search/warm_up.h"

#include <stdlib.h>

struct doors {
    struct hall hall;
    struct attribute_door attributes;
    struct ioctl_door ioctls;
    pthread_t warmer;
    bool has_warmer;
};

static bool tend_both(struct doors *doors, uint64_t now_ms, bool closing)
{
    bool busy = attribute_door_tend(&doors->attributes, now_ms, closing);
    return ioctl_door_tend(&doors->ioctls, now_ms, closing) || busy;
}

static bool tend(void *context, uint64_t now_ms)
{
    return tend_both(context, now_ms, false);
}

static void *warm_up(void *store)
{
    search_warm_up(store);
    return NULL;
}

int doors_create(struct store *store, struct doors **created)
{
    struct doors *doors = calloc(1, sizeof *doors);
    if (!doors)
        return -ENOMEM;
    hall_init(&doors->hall, store, tend, doors);
    doors->attributes.hall = doors->ioctls.hall = &doors->hall;
    doors->has_warmer = pthread_create(&doors->warmer, NULL, warm_up, store) == 0;
    *created = doors;
    return 0;
}

void doors_destroy(struct doors *doors)
{
    tend_both(doors, 0, true);
    hall_drain(&doors->hall);
    tend_both(doors, 0, true); /* for the answers that the last searches kept */
    if (doors->has_warmer)
        pthread_join(doors->warmer, NULL);
    hall_free(&doors->hall);
    free(doors);
}

void doors_getxattr(struct doors *doors, fuse_req_t request, uint64_t ino, const char *name,
                    size_t size)
{
    if (ioctl_door_is_ticket(name))
        ioctl_door_redeem(&doors->ioctls, request, name, size);
    else
        attribute_door_ask(&doors->attributes, request, ino, name, size);
}

void doors_ioctl(struct doors *doors, fuse_req_t request, uint64_t ino, uint64_t handle,
                 unsigned command, struct bytes input, size_t output_size)
{
    if (command != SCDC_IOC_START && command != SCDC_IOC_NEXT && command != SCDC_IOC_TICKET)
        fuse_reply_err(request, ENOTTY);
    else if (output_size < _IOC_SIZE(command))
        fuse_reply_err(request, EINVAL);
    else if (command == SCDC_IOC_TICKET)
        ioctl_door_ticket(&doors->ioctls, request, handle);
    else if (command == SCDC_IOC_START)
        ioctl_door_start(&doors->ioctls, request, ino, handle, input);
    else
        ioctl_door_next(&doors->ioctls, request, handle);
}

void doors_release(struct doors *doors, uint64_t handle)
{
    ioctl_door_release(&doors->ioctls, handle);
}
