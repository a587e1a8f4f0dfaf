/* The input is a series of calls on the search service of a small store, with this file in
 * libfuse's place. Every call must get exactly one reply, which must fit what the kernel allows. */
#include "codec/cursor.h"
#include "fs/fuse/public/scdc_ioctl.h"
#include "fs/fuse/search/service.h"
#include "tests/support/random.h"
#include "tests/support/stores.h"

#include <semaphore.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <unistd.h>

enum {
    HANDLES = 2,
    CALLS_MAX = 8,
    ATTRIBUTE_MAX = 64 * 1024,
};

struct fuse_req {
    struct fuse_ctx context;
    sem_t answered;
    atomic_int replies;
};

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

const struct fuse_ctx *fuse_req_ctx(fuse_req_t req)
{
    return &req->context;
}

/* So that the next tick ends any call, however costly its pattern. */
int fuse_req_interrupted(fuse_req_t req)
{
    (void)req;
    return 1;
}

static int reply(fuse_req_t request, bool acceptable)
{
    if (!acceptable || atomic_fetch_add(&request->replies, 1))
        abort();
    return sem_post(&request->answered);
}

int fuse_reply_err(fuse_req_t req, int err)
{
    return reply(req, err > 0 && err != ENOSYS);
}

int fuse_reply_xattr(fuse_req_t req, size_t count)
{
    return reply(req, count <= ATTRIBUTE_MAX);
}

int fuse_reply_buf(fuse_req_t req, const char *buf, size_t size)
{
    return reply(req, size <= ATTRIBUTE_MAX && (buf || !size));
}

int fuse_reply_ioctl(fuse_req_t req, int result, const void *buf, size_t size)
{
    struct scdc_batch batch = {0};
    if (size > sizeof batch)
        abort();
    memcpy(&batch, buf, size);
    return reply(req, !result && batch.version == SCDC_IOCTL_VERSION &&
                          size == offsetof(struct scdc_batch, data) + batch.size);
}

static struct search_service *open_service(void)
{
    static const char utf16[] = "\xff\xfe"
                                "a\0\n\0b\0";
    struct random random = random_seeded(1);
    struct buffer text = {0};
    struct store *store = stores_create(NULL);
    struct search_service *service;
    random_text(&random, 20000, &text);
    stores_put(store, "d/text", buffer_bytes(&text));
    stores_put(store, "d/wide", (struct bytes){(const uint8_t *)utf16, sizeof utf16 - 1});
    stores_put(store, "binary", (struct bytes){(const uint8_t *)"a\0\xe9\n", 4});
    buffer_free(&text);
    if (search_service_create(store, &service))
        abort();
    return service;
}

static void start_well_formed(struct search_service *service, fuse_req_t request, uint64_t handle,
                              uint32_t flags, struct bytes arguments)
{
    static struct scdc_batch batch;
    batch = (struct scdc_batch){.version = SCDC_IOCTL_VERSION, .flags = flags, .data = "grep"};
    size_t start = flags & SCDC_BATCH_CONTINUED ? 0 : sizeof "grep";
    memcpy(batch.data + start, arguments.data, arguments.size);
    batch.size = (uint32_t)(start + arguments.size + 1);
    search_service_ioctl(service, request, STORE_ROOT, handle, SCDC_IOC_START,
                         (struct bytes){(const uint8_t *)&batch, sizeof batch}, sizeof batch);
}

static void ask_attribute(struct search_service *service, fuse_req_t request, struct bytes rest,
                          size_t room)
{
    char name[300] = "user.scdc.";
    memcpy(name + strlen(name), rest.data, rest.size);
    search_service_getxattr(service, request, STORE_ROOT, name, room);
}

static void make_call(struct search_service *service, uint8_t choice, struct bytes input)
{
    struct fuse_req request = {.context = {.uid = choice & 64, .gid = 1, .pid = getpid()}};
    uint64_t handle = (choice >> 7) % HANDLES;
    sem_init(&request.answered, 0, 0);
    if (choice % 8 < 4)
        start_well_formed(service, &request, handle, choice % 4, input);
    else if (choice % 8 < 6)
        search_service_ioctl(service, &request, STORE_ROOT, handle,
                             choice % 2 ? SCDC_IOC_NEXT : SCDC_IOC_START, input,
                             sizeof(struct scdc_batch));
    else
        ask_attribute(service, &request, input, choice % 2 ? 0 : (size_t)(choice & 56) * 100);
    while (sem_wait(&request.answered))
        continue;
    sem_destroy(&request.answered);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static struct search_service *service;
    if (!service)
        service = open_service();
    struct cursor calls = cursor_over((struct bytes){data, size});
    for (int i = 0; i < CALLS_MAX && calls.left; i++) {
        uint8_t choice = cursor_u8(&calls), length = cursor_u8(&calls);
        make_call(service, choice, cursor_bytes(&calls, length < calls.left ? length : calls.left));
    }
    for (uint64_t handle = 0; handle < HANDLES; handle++)
        search_service_release(service, handle);
    return 0;
}
