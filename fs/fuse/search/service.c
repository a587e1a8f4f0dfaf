#include "fs/fuse/search/service.h"

#include "fs/fuse/public/scdc_ioctl.h"
#include "fs/fuse/search/attribute.h"
#include "fs/fuse/search/help.h"
#include "fs/fuse/search/ioctl.h"
#include "fs/search/warm_up.h"

#include <stdlib.h>

struct search_service {
    struct scheduler scheduler;
    struct attribute_handler attributes;
    struct ioctl_handler ioctls;
    pthread_t warmer;
    bool has_warmer;
};

static bool tick_both(struct search_service *service, uint64_t now_ms, bool closing)
{
    bool busy = attribute_handler_tick(&service->attributes, now_ms, closing);
    return ioctl_handler_tick(&service->ioctls, now_ms, closing) || busy;
}

static bool tick(void *context, uint64_t now_ms)
{
    return tick_both(context, now_ms, false);
}

static void *warm_up(void *store)
{
    search_warm_up(store);
    return NULL;
}

int search_service_create(struct store *store, struct search_service **created)
{
    struct search_service *service = calloc(1, sizeof *service);
    if (!service)
        return -ENOMEM;
    scheduler_init(&service->scheduler, store, tick, service);
    service->attributes.scheduler = service->ioctls.scheduler = &service->scheduler;
    service->has_warmer = pthread_create(&service->warmer, NULL, warm_up, store) == 0;
    *created = service;
    return 0;
}

void search_service_destroy(struct search_service *service)
{
    tick_both(service, 0, true);
    scheduler_drain(&service->scheduler);
    tick_both(service, 0, true); /* for the answers that the last searches kept */
    if (service->has_warmer)
        pthread_join(service->warmer, NULL);
    scheduler_free(&service->scheduler);
    free(service);
}

struct caller search_service_identify(const struct search_service *service, fuse_req_t request)
{
    const struct fuse_ctx *context = fuse_req_ctx(request);
    return caller_identify(&service->scheduler.namespaces, context->pid, context->uid,
                           context->gid);
}

void search_service_getxattr(struct search_service *service, fuse_req_t request, uint64_t ino,
                             const char *name, size_t size)
{
    if (strcmp(name, "user.scdc.help") == 0)
        attribute_help_reply(request, size);
    else if (ioctl_handler_is_ticket(name))
        ioctl_handler_redeem(&service->ioctls, request, name, size);
    else
        attribute_handler_ask(&service->attributes, request, ino, name, size);
}

void search_service_ioctl(struct search_service *service, fuse_req_t request, uint64_t ino,
                          uint64_t handle, unsigned command, struct bytes input, size_t output_size)
{
    if (command != SCDC_IOC_START && command != SCDC_IOC_NEXT && command != SCDC_IOC_TICKET)
        fuse_reply_err(request, ENOTTY);
    else if (output_size < _IOC_SIZE(command))
        fuse_reply_err(request, EINVAL);
    else if (command == SCDC_IOC_TICKET)
        ioctl_handler_ticket(&service->ioctls, request, handle);
    else if (command == SCDC_IOC_START)
        ioctl_handler_start(&service->ioctls, request, ino, handle, input);
    else
        ioctl_handler_next(&service->ioctls, request, handle);
}

void search_service_release(struct search_service *service, uint64_t handle)
{
    ioctl_handler_release(&service->ioctls, handle);
}
