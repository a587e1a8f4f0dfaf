#include "fs/store/backup.h"

#include "fs/os/mapped.h"
#include "fs/store/backup_target.h"
#include "fs/store/disk/folder_listing.h"
#include "fs/store/disk/guarded.h"
#include "fs/store/upkeep/indexing.h"

#include <inttypes.h>
#include <stdlib.h>

/* One file that the backup must hold. */
struct item {
    enum file_kind kind;
    uint64_t number;
    struct bytes bytes; /* mapped */
    const struct segment *segment;
    bool healed;
};

struct backup {
    struct store *source;
    struct backup_target target;
    struct backup_job *job;
    struct error *error;
    struct item *items;
    size_t count;
    uint64_t done_bytes;
    struct file_name damaged; /* the first damaged file of the source */
};

/* In an order in which no file arrives before one that it needs. */
static int list_items(struct backup *backup)
{
    const struct store *source = backup->source;
    struct generation **generations;
    size_t count;
    int result = core_list_generations(source, &generations, &count);
    if (result)
        return result;
    struct item *item = backup->items = calloc(count + 2 * source->segment_count + 1, sizeof *item);
    for (size_t i = 0; item && i < count; i++)
        *item++ = (struct item){FILE_VOCABULARY, generations[i]->number, generations[i]->file, NULL,
                                generations[i]->healed};
    free(generations);
    if (!item)
        return -ENOMEM;
    for (size_t i = 0; i < source->segment_count; i++) {
        const struct segment *segment = source->segments[i];
        const struct segment_index *index = segment->index;
        if (segment->mapping.size)
            *item++ = (struct item){FILE_SEGMENT, segment->number, segment_bytes(segment), segment,
                                    false};
        if (index)
            *item++ = (struct item){FILE_INDEX, segment->number, index->file, segment, false};
    }
    *item++ = (struct item){FILE_CHECKPOINT, source->checkpoint.number, source->checkpoint.file,
                            NULL, source->checkpoint.healed};
    backup->count = (size_t)(item - backup->items);
    for (size_t i = 0; i < backup->count; i++)
        backup->job->total_bytes += backup->items[i].bytes.size;
    return 0;
}

struct comparison {
    struct bytes a, b;
    size_t from, to;
};

static int compare_mapped(void *context)
{
    const struct comparison *c = context;
    return c->from < c->to &&
           memcmp(c->a.data + c->from, c->b.data + c->from, c->to - c->from) != 0;
}

static bool agree(struct bytes a, struct bytes b, size_t from, size_t to)
{
    return a.size >= to && b.size >= to &&
           mapped_call(compare_mapped, &(struct comparison){a, b, from, to}) == 0;
}

/* Of the destination's file: how much an earlier backup verified, and how much is right. Both are 0
 * if it has to be replaced. */
struct presence {
    size_t verified, present;
};

/* An unfinished backup may have appended bytes whose sync failed, and that only the cache has. */
static bool reread_unverified(const struct backup *backup, const struct item *item)
{
    if (item->kind != FILE_SEGMENT || item->number < backup->target.end.number)
        return true;
    int result = folder_sync_file(&backup->target.folder, item->kind, item->number);
    folder_evict(&backup->target.folder, item->kind, item->number,
                 item->number == backup->target.end.number ? backup->target.end.length : 0);
    return result == 0;
}

/* How much of the file `old` an earlier backup verified, and need not be compared again. */
static size_t verified_size(const struct backup *backup, const struct item *item, struct bytes old)
{
    const size_t through_epoch = HEADER_SIZE + RECORD_FRAME + sizeof(uint64_t);
    struct log_point end = backup->target.end;
    if (item->kind != FILE_SEGMENT || item->number > end.number ||
        !agree(old, item->bytes, 0, through_epoch))
        return 0;
    size_t both = old.size < item->bytes.size ? old.size : item->bytes.size;
    return item->number == end.number && end.length < both ? (size_t)end.length : both;
}

static struct presence find_presence(const struct backup *backup, const struct item *item)
{
    const struct presence none = {0};
    struct bytes old;
    if (!reread_unverified(backup, item) ||
        folder_map(&backup->target.folder, item->kind, item->number, &old) != 0)
        return none;
    size_t size = item->bytes.size;
    struct presence presence = {verified_size(backup, item, old),
                                old.size < size ? old.size : size};
    bool can_grow =
        item->kind == FILE_SEGMENT && old.size < size &&
        !folder_is_linked(&backup->target.folder, folder_name(item->kind, item->number).text);
    bool can_stay = (old.size == size || presence.verified == size || can_grow) &&
                    agree(old, item->bytes, presence.verified, presence.present);
    folder_unmap(&old);
    return can_stay ? presence : none;
}

static int write_item(struct backup *backup, const struct item *item, size_t present)
{
    const struct folder *folder = &backup->target.folder;
    struct bytes more = {item->bytes.data + present, item->bytes.size - present};
    int result = present ? folder_extend(folder, item->kind, item->number, present, more)
                         : folder_write(folder, item->kind, item->number, more);
    backup->job->copied_bytes += more.size;
    if (result)
        return result;
    struct bytes written;
    folder_evict(folder, item->kind, item->number, present);
    result = folder_map(folder, item->kind, item->number, &written);
    if (!result && !agree(written, item->bytes, present, item->bytes.size))
        result = -EIO;
    folder_unmap(&written);
    return result;
}

/* Damage is noted. It is passed on only to a first backup, which has nothing better. */
static int copy_intact(struct backup *backup, const struct item *item)
{
    struct presence presence = find_presence(backup, item);
    size_t start, end;
    if (item->kind == FILE_SEGMENT && presence.verified < item->bytes.size &&
        segment_find_damage(item->segment, presence.verified, &start, &end)) {
        if (!backup->damaged.text[0])
            backup->damaged = folder_name(item->kind, item->number);
        if (backup->target.end.number)
            return 0;
    }
    if (presence.present == item->bytes.size)
        return item->number < backup->target.end.number
                   ? 0
                   : folder_sync_file(&backup->target.folder, item->kind, item->number);
    if (item->kind == FILE_INDEX && indexing_verify(item->segment) != 0)
        return 0;
    return write_item(backup, item, presence.present);
}

static int copy_item(struct backup *backup, struct item item)
{
    struct buffer mended = {0};
    struct header header = folder_header(&backup->target.folder, item.kind, item.number);
    backup->done_bytes += item.bytes.size;
    int result = item.healed ? guarded_copy(item.bytes, &header, &mended) : 0;
    if (item.healed)
        item.bytes = buffer_bytes(&mended);
    if (!result)
        result = copy_intact(backup, &item);
    buffer_free(&mended);
    if (backup->job->progress)
        backup->job->progress(backup->job->context, backup->done_bytes, backup->job->total_bytes);
    return result;
}

static bool is_wanted(const struct backup *backup, struct folder_entry entry)
{
    for (size_t i = 0; i < backup->count && !entry.temporary; i++)
        if (backup->items[i].number == entry.number && backup->items[i].kind == entry.kind)
            return true;
    return false;
}

/* Removes the files after `number` that the new backup does without. */
static int remove_unwanted(const struct backup *backup, uint64_t number)
{
    struct folder_listing listing = {0};
    int result = folder_list(&backup->target.folder, &listing);
    for (size_t i = 0; i < listing.count && !result; i++) {
        struct folder_entry entry = listing.entries[i];
        /* The source may have lost a segment that the backup still has. */
        bool is_missed = entry.kind == FILE_SEGMENT && !entry.temporary &&
                         core_find_segment(backup->source, entry.number);
        if (entry.number > number && !is_wanted(backup, entry) && !is_missed)
            result = folder_remove(&backup->target.folder, entry);
    }
    folder_listing_free(&listing);
    return result ? result : folder_sync(&backup->target.folder);
}

/* The previous backup stays whole until the new one is, so nothing of it counts as room. */
static int check_room(const struct backup *backup)
{
    const struct folder *folder = &backup->target.folder;
    uint64_t needed = 0, available = folder_free_space(folder);
    for (const struct item *item = backup->items; item != backup->items + backup->count; item++) {
        int64_t present = folder_file_size(folder, item->kind, item->number);
        if (present < 0 || (uint64_t)present < item->bytes.size)
            needed += item->bytes.size - (present < 0 ? 0 : (uint64_t)present);
    }
    if (needed <= available)
        return 0;
    return error_set(
        backup->error, -ENOSPC,
        "No space left for %s: the backup needs %" PRIu64 " more bytes, and %" PRIu64 " are free%s",
        folder->path, needed, available,
        backup->target.end.number ? ". The previous backup is kept until the new one is whole"
                                  : "");
}

static int transfer(struct backup *backup)
{
    struct log_point end = backup_end_of(backup->source);
    int result = list_items(backup);
    if (!result)
        result = remove_unwanted(backup, backup->target.end.number);
    if (!result && check_room(backup) != 0)
        return -ENOSPC;
    for (size_t i = 0; i < backup->count && !result; i++)
        result = copy_item(backup, backup->items[i]);
    bool is_first = !backup->target.end.number, is_damaged = backup->damaged.text[0];
    if (!result && (is_first || !is_damaged)) {
        result = folder_move_backup_end(&backup->target.folder, &backup->target.end, &end);
        if (!result)
            result = remove_unwanted(backup, 0);
    }
    if (result)
        return backup_target_fail(&backup->target, result, backup->error);
    if (is_damaged)
        return error_set(backup->error, -EDAMAGED, "%s/%s is damaged; %s. Run `scdc check`",
                         backup->source->folder.path, backup->damaged.text,
                         is_first ? "the backup holds the same damage"
                                  : "the previous backup is kept instead");
    return 0;
}

int store_backup(struct store *source, const char *destination, struct backup_job *job,
                 struct error *error)
{
    backup_sync_source(source);
    struct backup backup = {.source = source, .job = job, .error = error};
    if (source->is_rolled_back)
        backup.damaged = folder_name(FILE_SEGMENT, backup_end_of(source).number);
    int result = backup_target_open(&backup.target, destination, source, job, error);
    if (!result)
        result = transfer(&backup);
    free(backup.items);
    backup_target_close(&backup.target);
    return result;
}
