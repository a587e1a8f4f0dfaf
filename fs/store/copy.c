/* Copies a range between files by sharing its blocks. */
#include "fs/store/contents.h"

#include "fs/store/attributes.h"
#include "fs/store/core/share.h"
#include "fs/store/request.h"
#include "fs/store/tree/node.h"
#include "fs/store/tree/stretch.h"

#include <stdlib.h>
#include <unistd.h>

enum {
    EXTENTS_PER_CHANGE = 4096
};

/* What is left of a copy, and how far one step has got. */
struct copying {
    struct store *store;
    struct file_range from;
    uint64_t to, to_offset;
    uint64_t done;
    struct buffer list;
};

/* Lists the extents with which the range starts. -EAGAIN if it starts with anything else. */
static int prepare_sharing(const struct tree *tree, struct commit *commit, const void *context)
{
    struct copying *copying = (struct copying *)context;
    const struct file_range *from = &copying->from;
    const struct inode *source;
    struct inode scratch;
    int result = node_find_regular(tree, from->ino, &scratch, &source);
    if (result)
        return result;
    buffer_clear(&copying->list);
    copying->done = 0;
    state_read(copying->store);
    struct stretches stretches = stretches_of(source, from->offset, from->offset + from->size);
    struct stretch stretch;
    for (size_t count = 0; count < EXTENTS_PER_CHANGE && stretches_next(&stretches, &stretch) &&
                           stretch.extent.block && share_is_allowed(stretch.extent.block);
         count++) {
        struct extent_record record = extent_record_of(&stretch.extent);
        record.plain_offset = copying->to_offset + copying->done;
        extent_record_put(&record, count ? record.plain_offset : 0, &copying->list);
        copying->done += stretch.extent.size;
    }
    state_unlock(copying->store);
    commit->change.value = buffer_bytes(&copying->list);
    return copying->done ? buffer_status(&copying->list) : -EAGAIN;
}

static int copy_hole(struct copying *copying)
{
    struct store *store = copying->store;
    uint64_t end = copying->to_offset + copying->done;
    struct stat status;
    int result = store_getattr(store, copying->to, &status);
    if (!result && (uint64_t)status.st_size > copying->to_offset)
        result = store_punch(store, copying->to, copying->to_offset, copying->done);
    if (result || (uint64_t)status.st_size >= end)
        return result;
    status.st_size = (off_t)end;
    return store_setattr(store, copying->to, SET_SIZE, &status, NULL);
}

/* For bytes that were written just now, or that reclaim is moving. */
static int copy_bytes(struct copying *copying)
{
    size_t size = copying->done < 1 << 20 ? (size_t)copying->done : 1 << 20, got = 0;
    uint8_t *bytes = malloc(size);
    int result = bytes ? store_read(copying->store, copying->from.ino, copying->from.offset, size,
                                    bytes, &got)
                       : -ENOMEM;
    if (!result)
        result = store_write(copying->store, copying->to, copying->to_offset,
                             (struct bytes){bytes, got});
    copying->done = got;
    free(bytes);
    return result;
}

/* Leaves `done` at 0 at the source's end. */
static int copy_step(struct copying *copying)
{
    struct store *store = copying->store;
    int result =
        request_run(store, (struct request){.commit.change = {CHANGE_WRITE, .ino = copying->to},
                                            .after_writes_to = copying->to,
                                            .prepare = prepare_sharing,
                                            .context = copying});
    if (result != -EAGAIN)
        return result;
    struct file_range from = copying->from;
    uint64_t end = from.offset + from.size, hole, data;
    result = store_seek(store, from.ino, from.offset, end, SEEK_HOLE, &hole);
    if (result)
        return result == -ENXIO ? 0 : result;
    if (hole > from.offset) {
        copying->done = hole - from.offset;
        return copy_bytes(copying);
    }
    data = hole;
    result = store_seek(store, from.ino, from.offset, end, SEEK_DATA, &data);
    copying->done = data - from.offset;
    return result && result != -ENXIO ? result : copy_hole(copying);
}

int store_copy(struct store *store, struct file_range from, uint64_t to, uint64_t to_offset,
               uint64_t *copied)
{
    *copied = 0;
    if (from.offset >= STORE_FILE_SIZE_MAX)
        return 0;
    if (from.size > STORE_FILE_SIZE_MAX || to_offset > STORE_FILE_SIZE_MAX - from.size)
        return -EFBIG;
    struct copying copying = {store, from, to, to_offset, .done = 1};
    int result = store_flush(store, from.ino);
    while (!result && copying.done && copying.from.size && !(result = copy_step(&copying))) {
        *copied += copying.done;
        copying.from.offset += copying.done;
        copying.from.size -= copying.done;
        copying.to_offset += copying.done;
    }
    buffer_free(&copying.list);
    return *copied ? 0 : result;
}
