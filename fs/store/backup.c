#include "fs/store/backup.h"

#include "fs/store/core/core.h"
#include "fs/store/disk/folder_identity.h"
#include "fs/store/disk/guarded.h"
#include "fs/store/mapped.h"
#include "fs/store/upkeep/indexing.h"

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
    struct folder folder; /* the destination */
    struct backup_job *job;
    struct error *error;
    struct log_point end; /* of the previous backup; number 0 if there is none */
    struct item *items;
    size_t count;
    uint64_t done_bytes;
    struct file_name damaged; /* the first damaged file of the source */
};

static struct log_point end_of(const struct store *store)
{
    return store->log.sealed.number > store->checkpoint.number
               ? store->log.sealed
               : (struct log_point){store->checkpoint.number, 0};
}

/* Whether `copy` is a state that `store` went through. Words at the end of its log do not count:
 * they may be the start of a write that failed, which the store itself has disowned. */
static bool is_ancestor(const struct store *copy, const struct store *store)
{
    uint64_t epoch = copy->epochs[copy->epoch_count - 1].id;
    for (size_t i = 0; i < store->epoch_count; i++) {
        if (store->epochs[i].id != epoch)
            continue;
        bool is_last = i + 1 == store->epoch_count;
        return copy->sequence - copy->trailing_words <=
                   (is_last ? store->sequence : store->epochs[i + 1].first_sequence) &&
               end_of(copy).number <= end_of(store).number;
    }
    return false;
}

static int examine_previous(struct backup *backup)
{
    const char *path = backup->folder.path;
    struct store *previous;
    int result =
        store_open(path, &(struct store_options){.access = STORE_READ}, &previous, backup->error);
    if (result)
        return result;
    backup->end = end_of(previous);
    if (previous->flaws)
        result = error_set(backup->error, -EEXIST,
                           "%s is an incomplete copy; back up into an empty directory", path);
    else if (!is_ancestor(previous, backup->source))
        result = error_set(backup->error, -EEXIST,
                           "%s has been written to since it was copied from %s, and a backup would "
                           "lose that",
                           path, backup->source->folder.path);
    store_close(previous);
    return result;
}

static int fail(const struct backup *backup, int result)
{
    return error_set(backup->error, result, "cannot write to %s: %s", backup->folder.path,
                     error_cause(result));
}

static bool is_same_directory(const struct folder *a, const struct folder *b)
{
    struct stat left, right;
    return fstat(a->dir, &left) == 0 && fstat(b->dir, &right) == 0 && left.st_dev == right.st_dev &&
           left.st_ino == right.st_ino;
}

static int identify(struct backup *backup, const struct folder_listing *listing)
{
    struct folder *folder = &backup->folder;
    const struct folder *source = &backup->source->folder;
    folder->id = source->id;
    if (is_same_directory(folder, source))
        return error_set(backup->error, -EEXIST, "%s is the store itself", folder->path);
    if (folder_listing_is_empty(listing))
        return 0;
    int result = folder_identify(folder, listing, backup->error);
    if (result == -ENOTEMPTY)
        return error_set(backup->error, result, "%s is neither empty nor a backup", folder->path);
    if (!result && memcmp(&folder->id, &source->id, sizeof source->id) != 0)
        return error_set(backup->error, -EEXIST, "%s is another store, not a backup of %s",
                         folder->path, source->path);
    return result;
}

/* Locks the destination and makes sure that it names the end of what it holds. */
static int claim(struct backup *backup)
{
    struct folder *folder = &backup->folder;
    struct folder_listing listing;
    int result = folder_list(folder, &listing);
    if (result)
        return fail(backup, result);
    result = identify(backup, &listing);
    folder_listing_free(&listing);
    if (!result)
        result = folder_lock(folder, 0, backup->error);
    if (result)
        return result;
    result = folder_list(folder, &listing);
    if (result)
        return fail(backup, result);
    if (listing.is_backup ? listing.backup_end.number != 0 : listing.count != 0)
        result = examine_previous(backup);
    if (!result && !listing.is_backup) {
        fchmod(folder->dir, 0700);
        result = folder_move_backup_end(folder, NULL, &backup->end);
        result = result ? fail(backup, result) : 0;
    }
    if (listing.is_backup)
        backup->end = listing.backup_end;
    folder_listing_free(&listing);
    return result;
}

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

/* How much of the item an earlier backup verified, and how much is there and right. */
struct presence {
    size_t verified, present;
};

static struct presence find_presence(const struct backup *backup, const struct item *item)
{
    enum {
        START_SIZE = HEADER_SIZE + RECORD_FRAME + 8
    }; /* up to a segment's epoch */
    struct presence presence = {0};
    struct bytes old;
    if (folder_map(&backup->folder, item->kind, item->number, &old) != 0)
        return presence;
    size_t shared = old.size < item->bytes.size ? old.size : item->bytes.size;
    if (item->kind == FILE_SEGMENT && item->number <= backup->end.number &&
        agree(old, item->bytes, 0, START_SIZE))
        presence.verified = item->number == backup->end.number && backup->end.length < shared
                                ? (size_t)backup->end.length
                                : shared;
    bool may_differ_in_size = item->kind == FILE_SEGMENT && old.size <= item->bytes.size;
    if ((old.size == item->bytes.size || may_differ_in_size ||
         presence.verified == item->bytes.size) &&
        agree(old, item->bytes, presence.verified, shared))
        presence.present = shared;
    folder_unmap(&old);
    return presence;
}

static int write_item(struct backup *backup, const struct item *item, size_t present)
{
    const struct folder *folder = &backup->folder;
    struct bytes more = {item->bytes.data + present, item->bytes.size - present};
    int result = present ? folder_extend(folder, item->kind, item->number, present, more) : -EMLINK;
    if (result == -EMLINK) {
        more = item->bytes;
        result = folder_write(folder, item->kind, item->number, more);
    }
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

static int copy_intact(struct backup *backup, const struct item *item)
{
    struct presence presence = find_presence(backup, item);
    size_t start, end;
    if (item->kind == FILE_SEGMENT && presence.verified < item->bytes.size &&
        segment_find_damage(item->segment, presence.verified, &start, &end)) {
        if (!backup->damaged.text[0])
            backup->damaged = folder_name(item->kind, item->number);
        if (backup->end.number)
            return 0;
    }
    if (presence.present == item->bytes.size)
        return item->number < backup->end.number
                   ? 0
                   : folder_sync_file(&backup->folder, item->kind, item->number);
    if (item->kind == FILE_INDEX && indexing_verify(item->segment) != 0)
        return 0;
    return write_item(backup, item, presence.present);
}

static int copy_item(struct backup *backup, struct item item)
{
    struct buffer mended = {0};
    struct header header = folder_header(&backup->folder, item.kind, item.number);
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
    struct folder_listing listing;
    int result = folder_list(&backup->folder, &listing);
    for (size_t i = 0; i < listing.count && !result; i++) {
        struct folder_entry entry = listing.entries[i];
        /* The source may have lost a segment that the backup still has. */
        bool is_missed = entry.kind == FILE_SEGMENT && !entry.temporary &&
                         core_find_segment(backup->source, entry.number);
        if (entry.number > number && !is_wanted(backup, entry) && !is_missed)
            result = folder_remove(&backup->folder, entry);
    }
    folder_listing_free(&listing);
    return result ? result : folder_sync(&backup->folder);
}

static int transfer(struct backup *backup)
{
    struct log_point end = end_of(backup->source);
    int result = list_items(backup);
    if (!result)
        result = remove_unwanted(backup, backup->end.number);
    for (size_t i = 0; i < backup->count && !result; i++)
        result = copy_item(backup, backup->items[i]);
    bool is_first = !backup->end.number, is_damaged = backup->damaged.text[0];
    if (!result && (is_first || !is_damaged)) {
        result = folder_move_backup_end(&backup->folder, &backup->end, &end);
        if (!result)
            result = remove_unwanted(backup, 0);
    }
    if (result)
        return fail(backup, result);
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
    /* The backup must not get ahead of what the source would keep through a power cut. This fails
     * on read-only media, or if the file has been replaced, and is not needed in either case. */
    if (end_of(source).length)
        folder_sync_file(&source->folder, FILE_SEGMENT, end_of(source).number);
    struct backup backup = {.source = source, .job = job, .error = error};
    if (source->is_rolled_back)
        backup.damaged = folder_name(FILE_SEGMENT, end_of(source).number);
    int result = folder_open(destination, true, job->io, &backup.folder, error);
    if (!result)
        result = claim(&backup);
    if (!result)
        result = transfer(&backup);
    free(backup.items);
    folder_close(&backup.folder);
    return result;
}
