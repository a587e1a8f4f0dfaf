/* Reads a range of a file: plans it under the lock, and decodes it without. */
#include "fs/store/contents.h"

#include "fs/store/core/core.h"
#include "fs/store/tree/node.h"
#include "fs/store/tree/stretch.h"

#include <stdlib.h>

/* What is left to decode once the lock is dropped. Each extent holds its segment. */
struct file_read {
    uint64_t offset;
    uint8_t *out;
    struct extent *extents;
    size_t count, capacity;
};

static int plan_reading(const struct inode *inode, size_t size, struct file_read *reading,
                        size_t *got)
{
    struct stretches stretches = stretches_of(inode, reading->offset, reading->offset + size);
    for (struct stretch stretch; stretches_next(&stretches, &stretch);) {
        uint8_t *out = reading->out + *got;
        size_t length = (size_t)(stretch.to - stretch.from);
        *got += length;
        if (stretch.plain) {
            memcpy(out, stretch.plain, length);
        } else if (!stretch.extent.block) {
            memset(out, 0, length);
        } else {
            if (array_reserve(&reading->extents, &reading->capacity, reading->count + 1,
                              sizeof stretch.extent))
                return -ENOMEM;
            segment_hold(extent_segment(&stretch.extent));
            reading->extents[reading->count++] = stretch.extent;
        }
    }
    return 0;
}

static int decode(struct store *store, const struct file_read *reading)
{
    struct block_coder *coder;
    int result = coder_take(store, &coder);
    if (result)
        return result;
    for (size_t i = 0; i < reading->count && !result; i++) {
        const struct extent *extent = &reading->extents[i];
        result =
            extent_read(extent, coder, reading->out + (extent->plain_offset - reading->offset));
    }
    coder_give(store, coder);
    return result;
}

static int finish_reading(struct store *store, struct file_read *reading, int result)
{
    if (!result && reading->count)
        result = decode(store, reading);
    for (size_t i = 0; i < reading->count; i++)
        segment_release(extent_segment(&reading->extents[i]));
    free(reading->extents);
    return result;
}

int store_read(struct store *store, uint64_t ino, uint64_t offset, size_t size, uint8_t *out,
               size_t *got)
{
    struct file_read reading = {.offset = offset, .out = out};
    const struct inode *inode;
    *got = 0;
    struct inode scratch;
    state_read(store);
    int result = node_find_regular(&store->tree, ino, &scratch, &inode);
    if (!result)
        result = plan_reading(inode, size, &reading, got);
    state_unlock(store);
    return finish_reading(store, &reading, result);
}

struct read_pass {
    uint64_t next_offset;
    uint64_t version;  /* of the store when the copy was made */
    struct inode copy; /* its extents are the ones below, and each holds its segment */
    struct extent extents[];
};

void read_pass_end(struct read_pass *pass)
{
    for (size_t i = 0; pass && i < pass->copy.extents.count; i++)
        segment_release(extent_segment(&pass->extents[i]));
    free(pass);
}

static struct read_pass *copy_file(const struct store *store, const struct inode *inode)
{
    uint32_t count = inode->extents.count;
    struct read_pass *pass = calloc(1, sizeof *pass + count * sizeof *pass->extents);
    if (!pass)
        return NULL;
    pass->version = store->version;
    pass->copy.size = inode->size;
    pass->copy.mtime = inode->mtime;
    pass->copy.ctime = inode->ctime;
    pass->copy.extents = (struct extents){count, count + 1, .array = pass->extents};
    for (size_t i = 0; i < count; i++) {
        pass->extents[i] = *extents_at(&inode->extents, i);
        segment_hold(extent_segment(&pass->extents[i]));
    }
    return pass;
}

/* A file that has only been moved is copied anew too, since its old segments are about to go. */
static bool needs_copy(const struct store *store, const struct read_pass *pass,
                       const struct inode *inode, uint64_t offset)
{
    return !pass ||
           (pass->version != store->version &&
            (offset != pass->next_offset ||
             (inode->size == pass->copy.size && file_time_equal(inode->mtime, pass->copy.mtime) &&
              file_time_equal(inode->ctime, pass->copy.ctime))));
}

int store_read_in_pass(struct store *store, uint64_t ino, struct read_pass **pass, uint64_t offset,
                       size_t size, uint8_t *out, size_t *got)
{
    struct file_read reading = {.offset = offset, .out = out};
    struct read_pass *old = NULL;
    const struct inode *inode;
    *got = 0;
    struct inode scratch;
    state_read(store);
    int result = node_find_regular(&store->tree, ino, &scratch, &inode);
    if (!result && needs_copy(store, *pass, inode, offset)) {
        old = *pass;
        *pass = copy_file(store, inode);
    }
    state_unlock(store);
    read_pass_end(old);
    if (result || !*pass)
        return result ? result : -ENOMEM;
    result = finish_reading(store, &reading, plan_reading(&(*pass)->copy, size, &reading, got));
    (*pass)->next_offset = result ? offset : offset + *got;
    if (!result && !*got) {
        read_pass_end(*pass);
        *pass = NULL;
    }
    return result;
}
