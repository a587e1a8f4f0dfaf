#include "fs/fuse/search/attribute.h"

#include "fs/search/output/page.h"

#include <stdlib.h>
#include <string.h>
#include <utlist.h>

enum {
    KEPT_MS = 2000,
    KEPT_MAX = 256,
};

struct inquiry {
    struct task task;
    struct attribute_door *door;
    fuse_req_t request;
    char *name;
    size_t size; /* of the caller's buffer; 0 to ask for the answer's size */
    struct page page;
    /* Taken before the search. While the store hands out the same one, nothing has changed. */
    struct snapshot *snapshot;
    uint64_t answered_ms;
    struct inquiry *prev, *next;
};

static void inquiry_destroy(struct inquiry *inquiry)
{
    if (!inquiry)
        return;
    if (inquiry->snapshot)
        snapshot_release(inquiry->snapshot);
    page_free(&inquiry->page);
    task_free(&inquiry->task);
    free(inquiry->name);
    free(inquiry);
}

static bool asks_the_same(const struct inquiry *first, const struct inquiry *second)
{
    /* Threads outside the daemon's namespace all have the id 0, and cannot be told apart. */
    return first->task.thread && first->task.thread == second->task.thread &&
           first->task.ino == second->task.ino && strcmp(first->name, second->name) == 0 &&
           caller_equals(&first->task.caller, &second->task.caller);
}

static struct inquiry *take_kept(const struct inquiry *inquiry)
{
    struct attribute_door *door = inquiry->door;
    pthread_mutex_lock(&door->hall->lock);
    struct inquiry *kept = door->kept;
    while (kept && !asks_the_same(kept, inquiry))
        kept = kept->next;
    if (kept)
        DL_DELETE(door->kept, kept);
    pthread_mutex_unlock(&door->hall->lock);
    return kept;
}

static int compute(struct inquiry *inquiry)
{
    struct task *task = &inquiry->task;
    struct error error;
    if (!snapshot_allows(&inquiry->snapshot->nodes[0], &task->caller))
        return -EACCES;
    task->search.sink = page_sink(&inquiry->page, &task->options);
    return page_finish(&inquiry->page,
                       search_run(&task->search, task->hall->store, task->ino, &error));
}

static void adopt_answer(struct inquiry *inquiry, struct inquiry *kept)
{
    struct page page = inquiry->page;
    inquiry->page = kept->page;
    kept->page = page;
}

static bool fits(const struct inquiry *answered, size_t room)
{
    return !room || answered->page.text.size <= room;
}

static int find_answer(struct inquiry *inquiry)
{
    struct inquiry *kept = take_kept(inquiry);
    struct snapshot *snapshot = NULL;
    int result = snapshot_take(inquiry->task.hall->store, inquiry->task.ino, &snapshot);
    inquiry->snapshot = result ? NULL : snapshot;
    bool unchanged = !result && kept && kept->snapshot == snapshot;
    if (!result && !unchanged)
        result = compute(inquiry);
    if (unchanged ||
        (!result && kept && !fits(inquiry, inquiry->size) && fits(kept, inquiry->size)))
        adopt_answer(inquiry, kept);
    inquiry_destroy(kept);
    return result;
}

static int errno_of(int result)
{
    switch (result) {
    case -E2BIG: /* from getxattr, it would mean that the answer is too large */
        return EINVAL;
    case -EDAMAGED:
    case -ENOSYS:
        return EIO;
    case -ECANCELED:
        return EINTR;
    default:
        return -result;
    }
}

static void answer(struct task *task)
{
    struct inquiry *inquiry = (struct inquiry *)task;
    struct attribute_door *door = inquiry->door;
    int result = find_answer(inquiry);
    fuse_req_t request = inquiry->request;
    size_t size = inquiry->page.text.size, room = inquiry->size;
    bool kept = !result && (!room || size > room);

    pthread_mutex_lock(&door->hall->lock);
    DL_DELETE(door->open, inquiry);
    if (kept) { /* before the reply, which the caller's next request follows at once */
        inquiry->answered_ms = monotonic_ms();
        DL_PREPEND(door->kept, inquiry);
    }
    pthread_mutex_unlock(&door->hall->lock);

    if (result)
        fuse_reply_err(request, errno_of(result));
    else if (!room)
        fuse_reply_xattr(request, size);
    else if (size > room)
        fuse_reply_err(request, ERANGE);
    else
        fuse_reply_buf(request, (const char *)inquiry->page.text.data, size);
    if (!kept)
        inquiry_destroy(inquiry);
}

static int submit(struct inquiry *inquiry)
{
    struct attribute_door *door = inquiry->door;
    pthread_mutex_lock(&door->hall->lock);
    int result = hall_submit(door->hall, &inquiry->task);
    if (!result)
        DL_APPEND(door->open, inquiry);
    pthread_mutex_unlock(&door->hall->lock);
    return result;
}

void attribute_door_ask(struct attribute_door *door, fuse_req_t request, uint64_t ino,
                        const char *name, size_t size)
{
    struct inquiry *inquiry = calloc(1, sizeof *inquiry);
    int result = -ENOMEM;
    if (inquiry) {
        *inquiry = (struct inquiry){.task.run = answer,
                                    .door = door,
                                    .request = request,
                                    .name = strdup(name),
                                    .size = size};
        if (inquiry->name)
            result = options_from_attribute(name, &inquiry->task.options, NULL);
    }
    if (!result) {
        task_init(&inquiry->task, door->hall, request, ino);
        result = submit(inquiry);
    }
    if (result) {
        inquiry_destroy(inquiry);
        fuse_reply_err(request, errno_of(result));
    }
}

bool attribute_door_tend(struct attribute_door *door, uint64_t now_ms, bool closing)
{
    struct inquiry *inquiry, *next, *ended = NULL;
    size_t kept = 0;
    pthread_mutex_lock(&door->hall->lock);
    for (inquiry = door->open; inquiry; inquiry = next) {
        next = inquiry->next;
        if (!closing && !fuse_req_interrupted(inquiry->request))
            continue;
        atomic_store(&inquiry->task.search.stop, true);
        if (hall_withdraw(door->hall, &inquiry->task)) {
            fuse_reply_err(inquiry->request, EINTR);
            DL_DELETE(door->open, inquiry);
            LL_PREPEND(ended, inquiry);
        }
    }
    for (inquiry = door->kept; inquiry; inquiry = next) {
        next = inquiry->next;
        if (closing || ++kept > KEPT_MAX || now_ms > inquiry->answered_ms + KEPT_MS) {
            DL_DELETE(door->kept, inquiry);
            LL_PREPEND(ended, inquiry);
        }
    }
    bool busy = door->open || door->kept;
    pthread_mutex_unlock(&door->hall->lock);

    for (inquiry = ended; inquiry; inquiry = next) {
        next = inquiry->next;
        inquiry_destroy(inquiry);
    }
    return busy;
}
