#include "fs/store/tree/image.h"

#include "fs/os/clock.h"
#include "fs/store/store.h"
#include "fs/store/tree/image_history.h"

#include <stdlib.h>
#include <zstd.h>

/* The marks of an extent. */
enum {
    HAS_HASH = 1,
    HAS_COMPANY = 2, /* other extents may have the same block */
    IS_CUT_AT_LINES = 4,
};

/* What the differences are taken from. */
struct previous {
    uint64_t ino, child;
    struct file_time times[3];
    uint64_t segment, stored_end;
};

static void put_difference(struct buffer *out, uint64_t value, uint64_t *previous)
{
    buffer_put_signed(out, (int64_t)(value - *previous));
    *previous = value;
}

static uint64_t parse_difference(struct cursor *cursor, uint64_t *previous)
{
    return *previous += (uint64_t)cursor_signed(cursor);
}

static void put_time(struct buffer *out, struct file_time time, struct file_time *previous)
{
    buffer_put_signed(out, (int64_t)((uint64_t)time.seconds - (uint64_t)previous->seconds));
    buffer_put_signed(out, (int64_t)time.nanoseconds - previous->nanoseconds);
    *previous = time;
}

static struct file_time parse_time(struct cursor *cursor, struct file_time *previous)
{
    previous->seconds = (int64_t)((uint64_t)previous->seconds + (uint64_t)cursor_signed(cursor));
    uint64_t nanoseconds = (uint64_t)previous->nanoseconds + (uint64_t)cursor_signed(cursor);
    if (nanoseconds < NANOSECONDS)
        previous->nanoseconds = (uint32_t)nanoseconds;
    else
        cursor_fail(cursor);
    return *previous;
}

static void put_extents(const struct inode *inode, struct previous *previous,
                        struct buffer *columns)
{
    struct buffer *sizes = &columns[IMAGE_SIZES], *places = &columns[IMAGE_PLACES];
    uint64_t plain_end = 0;
    buffer_put_varint(places, inode->extents.count);
    for (size_t i = 0; i < inode->extents.count; i++) {
        const struct extent *extent = extents_at(&inode->extents, i);
        struct extent_record record = extent_record_of(extent);
        extent_record_put_description(&record, plain_end, sizes);
        plain_end = extent_end(extent);
        buffer_put_varint(places, record.front);
        buffer_put_varint(places, record.back);
        put_difference(places, record.segment, &previous->segment);
        put_difference(places, record.stored_offset, &previous->stored_end);
        previous->stored_end += record.stored_size;
        buffer_put_u8(&columns[IMAGE_MARKS], (record.hash ? HAS_HASH : 0) |
                                                 (extent_has_company(extent) ? HAS_COMPANY : 0) |
                                                 (record.is_cut_at_lines ? IS_CUT_AT_LINES : 0));
        if (record.hash)
            buffer_put_u32(&columns[IMAGE_HASHES], record.hash);
    }
    buffer_put_varint(places, inode->size - plain_end);
}

static void put_inode(const struct inode *inode, struct previous *previous, struct buffer *columns)
{
    struct buffer *inodes = &columns[IMAGE_INODES];
    buffer_put_varint(inodes, inode->ino - previous->ino);
    previous->ino = inode->ino;
    buffer_put_varint(inodes, inode->mode);
    buffer_put_varint(inodes, inode->uid);
    buffer_put_varint(inodes, inode->gid);
    buffer_put_sized(inodes, xattrs_bytes(inode->xattrs));
    put_time(&columns[IMAGE_TIMES], inode->atime, &previous->times[0]);
    put_time(&columns[IMAGE_TIMES], inode->mtime, &previous->times[1]);
    put_time(&columns[IMAGE_TIMES], inode->ctime, &previous->times[2]);
    if (S_ISREG(inode->mode))
        put_extents(inode, previous, columns);
    else if (S_ISLNK(inode->mode))
        buffer_put_sized(inodes, (struct bytes){(const uint8_t *)inode->target, inode->size});
    else if (S_ISCHR(inode->mode) || S_ISBLK(inode->mode))
        buffer_put_varint(inodes, inode->device);
}

static void put_entries(const struct inode *directory, struct previous *previous,
                        struct buffer *columns)
{
    buffer_put_varint(&columns[IMAGE_LINKS], directory_count(directory->entries));
    size_t position = 0;
    for (const struct entry *entry; (entry = directory_next(directory->entries, &position));) {
        put_difference(&columns[IMAGE_LINKS],
                       directory->is_version ? entry->ino : entry->inode->ino, &previous->child);
        buffer_put(&columns[IMAGE_NAMES], entry->name, entry->name_size + 1U);
    }
}

int image_capture(const struct tree *tree, struct image *image)
{
    struct previous previous = {0};
    buffer_put_varint(&image->columns[IMAGE_INODES], tree->next_ino);
    size_t position = 0;
    for (const struct inode *inode; (inode = tree_next(tree, &position));) {
        if (tree_is_orphan(inode))
            continue;
        put_inode(inode, &previous, image->columns);
        if (S_ISDIR(inode->mode))
            put_entries(inode, &previous, image->columns);
    }
    image_put_history(&tree->history, &image->columns[IMAGE_HISTORY]);
    for (size_t i = 0; i < IMAGE_COLUMNS; i++)
        if (image->columns[i].failed)
            return -ENOMEM;
    return 0;
}

struct restoring {
    struct cursor columns[IMAGE_COLUMNS];
    struct previous previous;
    struct segment_finder segments;
    struct block_table shared;
    bool has_marks;
    struct tree *tree;
};

static int restore_extent(struct restoring *restoring, struct inode *inode)
{
    struct cursor *sizes = &restoring->columns[IMAGE_SIZES];
    struct cursor *places = &restoring->columns[IMAGE_PLACES];
    struct previous *previous = &restoring->previous;
    struct extent_record record;
    extent_record_parse_description(sizes, inode->size, &record);
    if (sizes->failed)
        return -EDAMAGED;
    record.front = (uint32_t)cursor_bounded(places, record.plain_size - 1);
    record.back = (uint32_t)cursor_bounded(places, record.plain_size - 1 - record.front);
    struct segment *segment = restoring->segments.find(
        restoring->segments.context, parse_difference(places, &previous->segment));
    uint64_t stored_offset = parse_difference(places, &previous->stored_end);
    previous->stored_end += record.stored_size;
    if (places->failed || stored_offset > SEGMENT_LENGTH_MAX)
        return -EDAMAGED;
    record.stored_offset = (uint32_t)stored_offset;
    uint8_t marks = restoring->has_marks ? cursor_u8(&restoring->columns[IMAGE_MARKS]) : 0;
    record.is_cut_at_lines = marks & IS_CUT_AT_LINES;
    if (marks & HAS_HASH)
        record.hash = cursor_u32(&restoring->columns[IMAGE_HASHES]);
    inode->size = extent_record_end(&record);
    return extent_record_place(&record, segment, marks & HAS_COMPANY ? &restoring->shared : NULL,
                               true, &inode->extents);
}

static int restore_contents(struct restoring *restoring, struct inode *inode)
{
    struct cursor *inodes = &restoring->columns[IMAGE_INODES];
    struct cursor *places = &restoring->columns[IMAGE_PLACES];
    int result = 0;
    if (S_ISREG(inode->mode)) {
        for (uint64_t count = cursor_varint(places); count && !result; count--)
            result = restore_extent(restoring, inode);
        inode->size += cursor_bounded(places, STORE_FILE_SIZE_MAX);
        return !result && inode->size > STORE_FILE_SIZE_MAX ? -EDAMAGED : result;
    }
    if (S_ISLNK(inode->mode)) {
        struct bytes target = cursor_sized(inodes);
        if (!target.size || target.size > STORE_TARGET_MAX || memchr(target.data, 0, target.size))
            return -EDAMAGED;
        inode->size = target.size;
        inode->target = strndup((const char *)target.data, target.size);
        return inode->target ? 0 : -ENOMEM;
    }
    if (S_ISCHR(inode->mode) || S_ISBLK(inode->mode))
        inode->device = cursor_varint(inodes);
    return 0;
}

static int restore_inode(struct restoring *restoring, uint64_t next_ino)
{
    struct cursor *inodes = &restoring->columns[IMAGE_INODES];
    struct cursor *times = &restoring->columns[IMAGE_TIMES];
    struct previous *previous = &restoring->previous;
    uint64_t step = cursor_bounded(inodes, next_ino);
    uint32_t mode = cursor_varint32(inodes);
    previous->ino += step;
    if (!step || previous->ino >= next_ino || !tree_is_valid_mode(mode))
        return -EDAMAGED;
    struct inode *inode = tree_add(restoring->tree, previous->ino, mode);
    if (!inode)
        return -ENOMEM;
    inode->awaits_name = S_ISREG(mode); /* until an entry names it */
    inode->uid = cursor_varint32(inodes);
    inode->gid = cursor_varint32(inodes);
    inode->atime = parse_time(times, &previous->times[0]);
    inode->mtime = parse_time(times, &previous->times[1]);
    inode->ctime = parse_time(times, &previous->times[2]);
    int result = xattrs_load(cursor_sized(inodes), &inode->xattrs);
    return result ? result : restore_contents(restoring, inode);
}

static int restore_entry(struct restoring *restoring, struct inode *directory)
{
    struct cursor *links = &restoring->columns[IMAGE_LINKS];
    struct cursor *names = &restoring->columns[IMAGE_NAMES];
    uint64_t ino = parse_difference(links, &restoring->previous.child);
    const uint8_t *end = names->left ? memchr(names->at, 0, names->left) : NULL;
    if (links->failed || !end)
        return -EDAMAGED;
    struct bytes name = cursor_bytes(names, (size_t)(end - names->at));
    cursor_u8(names);
    if (tree_check_name(name) || directory_find(directory->entries, name))
        return -EDAMAGED;
    if (directory->is_version) {
        struct entry *entry = directory_add(&directory->entries, name);
        if (entry)
            entry->ino = ino;
        return entry ? 0 : -ENOMEM;
    }
    struct inode *inode = tree_find(restoring->tree, ino);
    if (!inode || inode->is_version || (S_ISDIR(inode->mode) && inode->parent))
        return -EDAMAGED;
    return tree_add_entry(directory, name, inode);
}

/* Each directory has one name. So all of them hang from the root,
 * unless some directories form a ring; a walk from the root then counts too few. */
static int check_connected(const struct tree *tree)
{
    size_t directories = 0, reached = 1;
    size_t position = 0;
    for (const struct inode *inode; (inode = tree_next(tree, &position));) {
        if (tree_is_orphan(inode) || (S_ISDIR(inode->mode) && !inode->parent))
            return -EDAMAGED;
        directories += S_ISDIR(inode->mode) && !inode->is_version;
    }
    const struct inode **queue = calloc(directories + 1, sizeof(struct inode *));
    if (!queue)
        return -ENOMEM;
    queue[0] = tree_find(tree, STORE_ROOT);
    for (size_t i = 0; i < reached && queue[i]; i++) {
        position = 0;
        for (const struct entry *entry; (entry = directory_next(queue[i]->entries, &position));)
            if (S_ISDIR(entry->inode->mode))
                queue[reached++] = entry->inode;
    }
    free(queue);
    return reached == directories ? 0 : -EDAMAGED;
}

static int restore_names(struct restoring *restoring)
{
    struct inode *root = tree_find(restoring->tree, STORE_ROOT);
    if (!root || !S_ISDIR(root->mode) || root->is_version)
        return -EDAMAGED;
    root->links = 2;
    root->parent = STORE_ROOT;
    int result = 0;
    size_t position = 0;
    for (struct inode *inode; !result && (inode = tree_next(restoring->tree, &position));) {
        if (!S_ISDIR(inode->mode))
            continue;
        for (uint64_t count = cursor_varint(&restoring->columns[IMAGE_LINKS]); count && !result;
             count--)
            result = restore_entry(restoring, inode);
    }
    return result ? result : check_connected(restoring->tree);
}

int image_restore(const struct image *image, struct segment_finder segments, struct tree *tree)
{
    struct restoring restoring = {.segments = segments, .tree = tree};
    for (size_t i = 0; i < IMAGE_COLUMNS; i++)
        restoring.columns[i] = cursor_over(buffer_bytes(&image->columns[i]));
    restoring.has_marks = image->columns[IMAGE_MARKS].size > 0;
    uint64_t next_ino = cursor_bounded(&restoring.columns[IMAGE_INODES], TREE_NEXT_INO_MAX);
    int result = 0;
    while (!result && restoring.columns[IMAGE_INODES].left)
        result = restore_inode(&restoring, next_ino);
    block_table_clear(&restoring.shared);
    tree->next_ino = next_ino;
    if (!result)
        result = image_restore_history(&restoring.columns[IMAGE_HISTORY], tree);
    if (!result)
        result = restore_names(&restoring);
    for (size_t i = 0; i < IMAGE_COLUMNS && !result; i++)
        if (!cursor_done(&restoring.columns[i]))
            result = -EDAMAGED;
    return result;
}

void image_free(struct image *image)
{
    for (size_t i = 0; i < IMAGE_COLUMNS; i++)
        buffer_free(&image->columns[i]);
}

int image_compress(const struct image *image, struct buffer *out)
{
    enum {
        LEVEL = 5
    };
    struct buffer frame = {0};
    int result = 0;
    for (size_t i = 0; i < IMAGE_COLUMNS && !result; i++) {
        struct bytes column = buffer_bytes(&image->columns[i]);
        size_t bound = ZSTD_compressBound(column.size);
        uint8_t *room = buffer_reserve(&frame, bound);
        size_t size = room ? ZSTD_compress(room, bound, column.data, column.size, LEVEL) : 0;
        if (!room || ZSTD_isError(size))
            result = -ENOMEM;
        else
            buffer_put_sized(out, (struct bytes){room, size});
    }
    buffer_free(&frame);
    return result ? result : buffer_status(out);
}

/* Memory grows with what the frame really yields, not with what it claims. */
static int expand_column(ZSTD_DCtx *context, struct bytes frame, struct buffer *column)
{
    ZSTD_inBuffer in = {frame.data, frame.size, 0};
    for (size_t left = 1; left;) {
        if (!buffer_reserve(column, frame.size + 4096))
            return -ENOMEM;
        ZSTD_outBuffer out = {column->data, column->capacity, column->size};
        left = ZSTD_decompressStream(context, &out, &in);
        if (ZSTD_isError(left) || (left && in.pos == in.size && out.pos < out.size))
            return -EDAMAGED;
        column->size = out.pos;
    }
    return in.pos == in.size ? 0 : -EDAMAGED;
}

int image_expand(struct cursor *cursor, struct image *image)
{
    ZSTD_DCtx *context = ZSTD_createDCtx();
    int result = context ? 0 : -ENOMEM;
    for (size_t i = 0; i < IMAGE_COLUMNS && !result && (i < IMAGE_MARKS || cursor->left); i++)
        result = expand_column(context, cursor_sized(cursor), &image->columns[i]);
    ZSTD_freeDCtx(context);
    return result;
}
