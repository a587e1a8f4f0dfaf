#include "fs/fuse/search/attribute.h"

#include "fs/search/output/page.h"

#include <stdlib.h>
#include <string.h>
#include <utlist.h>

enum {
    KEPT_MS = 2000,
    KEPT_MAX = 256,
};

struct attribute_search {
    struct task task;
    struct attribute_handler *handler;
    fuse_req_t request;
    char *name;
    size_t size;        /* of the caller's buffer; 0 to ask for the answer's size */
    struct error error; /* why the name was refused, if it asks to have that explained */
    struct attribute_page page;
    /* Taken before the search. While the store hands out the same one, nothing has changed. */
    struct tree_view *view;
    uint64_t answered_ms;
    struct attribute_search *prev, *next;
};

static void attribute_search_destroy(struct attribute_search *lookup)
{
    if (!lookup)
        return;
    if (lookup->view)
        tree_view_release(lookup->view);
    buffer_free(&lookup->page.text);
    task_free(&lookup->task);
    free(lookup->name);
    free(lookup);
}

static bool asks_the_same(const struct attribute_search *first,
                          const struct attribute_search *second)
{
    /* Threads outside the daemon's namespace all have the id 0, and cannot be told apart. */
    return first->task.thread && first->task.thread == second->task.thread &&
           first->task.ino == second->task.ino && strcmp(first->name, second->name) == 0 &&
           caller_equals(&first->task.caller, &second->task.caller);
}

static struct attribute_search *take_kept(const struct attribute_search *lookup)
{
    struct attribute_handler *handler = lookup->handler;
    pthread_mutex_lock(&handler->scheduler->lock);
    struct attribute_search *kept = handler->kept;
    while (kept && !asks_the_same(kept, lookup))
        kept = kept->next;
    if (kept)
        DL_DELETE(handler->kept, kept);
    pthread_mutex_unlock(&handler->scheduler->lock);
    return kept;
}

static int compute(struct attribute_search *lookup)
{
    struct task *task = &lookup->task;
    struct error *error = &lookup->error;
    if (!tree_view_allows(&lookup->view->nodes[0], &task->caller))
        return -EACCES;
    task->search.sink = page_sink(&lookup->page, &task->search);
    int result = error->text[0]
                     ? -EINVAL
                     : search_run(&task->search, task->scheduler->store, task->ino, error);
    if (task->options.explain && (result == -EINVAL || result == -E2BIG)) {
        page_sink(&lookup->page, &task->search);
        lookup->page.skip = 0;
        result = search_say(&task->search, SEARCH_FAILED, "%s", error->text);
    }
    return page_finish(&lookup->page, result);
}

static void adopt_answer(struct attribute_search *lookup, struct attribute_search *kept)
{
    struct attribute_page page = lookup->page;
    lookup->page = kept->page;
    kept->page = page;
}

static bool fits(const struct attribute_search *answered, size_t room)
{
    return !room || answered->page.text.size <= room;
}

static int find_answer(struct attribute_search *lookup)
{
    struct attribute_search *kept = take_kept(lookup);
    struct tree_view *view = NULL;
    int result = tree_view_take(lookup->task.scheduler->store, lookup->task.ino, &view);
    lookup->view = result ? NULL : view;
    bool unchanged = !result && kept && kept->view == view;
    if (!result && !unchanged)
        result = compute(lookup);
    if (unchanged || (!result && kept && !fits(lookup, lookup->size) && fits(kept, lookup->size)))
        adopt_answer(lookup, kept);
    attribute_search_destroy(kept);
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
    struct attribute_search *lookup = (struct attribute_search *)task;
    struct attribute_handler *handler = lookup->handler;
    int result = find_answer(lookup);
    fuse_req_t request = lookup->request;
    size_t size = lookup->page.text.size, room = lookup->size;
    bool kept = !result && (!room || size > room);

    pthread_mutex_lock(&handler->scheduler->lock);
    DL_DELETE(handler->open, lookup);
    if (kept) { /* before the reply, which the caller's next request follows at once */
        lookup->answered_ms = monotonic_ms();
        DL_PREPEND(handler->kept, lookup);
    }
    pthread_mutex_unlock(&handler->scheduler->lock);

    if (result)
        fuse_reply_err(request, errno_of(result));
    else if (!room)
        fuse_reply_xattr(request, size);
    else if (size > room)
        fuse_reply_err(request, ERANGE);
    else
        fuse_reply_buf(request, (const char *)lookup->page.text.data, size);
    if (!kept)
        attribute_search_destroy(lookup);
}

static int submit(struct attribute_search *lookup)
{
    struct attribute_handler *handler = lookup->handler;
    pthread_mutex_lock(&handler->scheduler->lock);
    int result = scheduler_submit(handler->scheduler, &lookup->task);
    if (!result)
        DL_APPEND(handler->open, lookup);
    pthread_mutex_unlock(&handler->scheduler->lock);
    return result;
}

void attribute_handler_ask(struct attribute_handler *handler, fuse_req_t request, uint64_t ino,
                           const char *name, size_t size)
{
    struct attribute_search *lookup = calloc(1, sizeof *lookup);
    int result = -ENOMEM;
    if (lookup) {
        *lookup = (struct attribute_search){.task.run = answer,
                                            .handler = handler,
                                            .request = request,
                                            .name = strdup(name),
                                            .size = size};
        if (lookup->name)
            result = options_from_attribute(name, &lookup->task.options, &lookup->error);
        if (lookup->task.options.explain && (result == -EINVAL || result == -E2BIG))
            result = 0;
    }
    if (!result) {
        task_init(&lookup->task, handler->scheduler, request, ino);
        result = submit(lookup);
    }
    if (result) {
        attribute_search_destroy(lookup);
        fuse_reply_err(request, errno_of(result));
    }
}

bool attribute_handler_tick(struct attribute_handler *handler, uint64_t now_ms, bool closing)
{
    struct attribute_search *lookup, *next, *ended = NULL;
    size_t kept = 0;
    pthread_mutex_lock(&handler->scheduler->lock);
    for (lookup = handler->open; lookup; lookup = next) {
        next = lookup->next;
        if (!closing && !fuse_req_interrupted(lookup->request))
            continue;
        atomic_store(&lookup->task.search.stop, true);
        if (scheduler_withdraw(handler->scheduler, &lookup->task)) {
            fuse_reply_err(lookup->request, EINTR);
            DL_DELETE(handler->open, lookup);
            LL_PREPEND(ended, lookup);
        }
    }
    for (lookup = handler->kept; lookup; lookup = next) {
        next = lookup->next;
        if (closing || ++kept > KEPT_MAX || now_ms > lookup->answered_ms + KEPT_MS) {
            DL_DELETE(handler->kept, lookup);
            LL_PREPEND(ended, lookup);
        }
    }
    bool busy = handler->open || handler->kept;
    pthread_mutex_unlock(&handler->scheduler->lock);

    for (lookup = ended; lookup; lookup = next) {
        next = lookup->next;
        attribute_search_destroy(lookup);
    }
    return busy;
}
