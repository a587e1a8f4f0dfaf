/* Replays the chain of segments that follows the checkpoint. If changes are missing from it, the
 * store is refused, or for salvage rolled back.
 *
 * A follower replays the last segment only as far as it is synced, and comes back for more. It
 * copies those bytes to a segment_buffer, since the file is still growing.
 */
#include "fs/store/load/loader.h"

#include "fs/os/mapped.h"
#include "fs/store/disk/segment_buffer.h"
#include "fs/store/load/records.h"

#include <stdlib.h>

struct link {
    struct loaded_file *file;
    struct segment_start start;
};

struct chain {
    struct link *links; /* the segments after the checkpoint whose start is intact, by number */
    size_t count;
};

/* Ends the log with what has been replayed. A writer sets the later files aside. */
static void disown_the_rest(struct store *store)
{
    uint64_t last = store->log.sealed.number;
    store->disowned_after = last > store->checkpoint.number ? last : store->checkpoint.number;
    store->is_rolled_back = true;
    store->flaws++;
}

/* The log ends here although more was written. Only salvage may accept that. */
static int roll_back(struct loader *loader, enum file_kind kind, uint64_t number, const char *why)
{
    struct store *store = loader->store;
    struct file_name name = folder_name(kind, number);
    if (!store->options.salvage)
        return error_set(loader->error, -EDAMAGED,
                         "%s/%s %s, and changes since the last checkpoint with it; "
                         "`scdc check --repair` goes back to the state before them",
                         store->folder.path, name.text, why);
    core_notice(store, "%s/%s %s; the changes from there on are lost", store->folder.path,
                name.text, why);
    disown_the_rest(store);
    return 0;
}

static int begin_segment(struct loader *loader, const struct link *link, struct bytes *mapping,
                         struct segment **segment)
{
    struct store *store = loader->store;
    struct generation *generation;
    int result = loader_generation(loader, link->start.generation, link->start.generation_digest,
                                   &generation);
    if (result)
        return result;
    state_write(store);
    result = loader_add_segment(loader, link->file->number, generation, mapping, segment);
    core_set_generation(store, generation);
    state_unlock(store);
    if (result)
        return result;
    (*segment)->epoch = link->start.epoch;
    if (store->epochs[store->epoch_count - 1].id == link->start.epoch)
        return 0;
    return core_add_epoch(store, (struct epoch){link->start.epoch, link->start.sequence});
}

/* The length that the successor or a backup's end states, or SEGMENT_LENGTH_MAX. */
static uint64_t stated_length(const struct store *store, uint64_t number, const struct link *next)
{
    if (next)
        return next->start.predecessor.length;
    return store->is_backup && store->backup_end.number == number ? store->backup_end.length
                                                                  : SEGMENT_LENGTH_MAX;
}

static int judge_segment(struct loader *loader, const struct replay *replay, bool is_short)
{
    struct store *store = loader->store;
    uint64_t number = replay->segment->number;
    /* A copy may have been overtaken by the writer, but a backup was whole once. */
    if (replay->lost_changes || (is_short && store->is_backup))
        return roll_back(loader, FILE_SEGMENT, number, is_short ? "is cut short" : "is damaged");
    struct file_name name = folder_name(FILE_SEGMENT, number);
    if (replay->has_damage)
        core_notice(store, "%s/%s is damaged; `scdc check` names the files", store->folder.path,
                    name.text);
    if (is_short) {
        core_notice(store,
                    "%s/%s is cut short, as in a copy taken while it was written; opening "
                    "the earlier state that ends with it",
                    store->folder.path, name.text);
        disown_the_rest(store);
    }
    return 0;
}

/* `next` is the successor, if any. Sets `*goes_on` if that can be replayed too. */
static int replay_segment(struct loader *loader, const struct link *link, const struct link *next,
                          bool *goes_on)
{
    struct store *store = loader->store;
    uint64_t number = link->file->number, limit = stated_length(store, number, next);
    struct replay replay = {.store = store, .bytes = link->file->bytes, .good_end = HEADER_SIZE};
    bool is_short = limit < SEGMENT_LENGTH_MAX && replay.bytes.size < limit;
    if (replay.bytes.size > limit)
        replay.bytes.size = (size_t)limit;
    if (limit < SEGMENT_LENGTH_MAX && !is_short)
        replay.synced = replay.bytes.size;
    int result = begin_segment(loader, link, &link->file->bytes, &replay.segment);
    if (result)
        return result;
    result = records_replay(&replay);
    if (result)
        return loader_fail(loader, FILE_SEGMENT, number, result);

    /* Damage at the very end may have hidden changes; only a successor can say that it did not. */
    if (!is_short &&
        (next ? next->start.sequence != store->sequence : replay.good_end < replay.synced))
        replay.lost_changes = true;
    *goes_on = next && !is_short && !replay.lost_changes;
    replay.segment->length = (uint32_t)(*goes_on ? limit : replay.good_end);
    store->log.sealed = (struct log_point){number, replay.segment->length};
    store->tail_bytes += replay.segment->length;
    return judge_segment(loader, &replay, is_short);
}

/* Should there be two, the earlier is one whose first write failed. */
static const struct link *successor_of(const struct chain *chain, uint64_t number)
{
    for (size_t i = chain->count; i-- && chain->links[i].file->number > number;)
        if (chain->links[i].start.predecessor.number == number)
            return &chain->links[i];
    return NULL;
}

static bool may_have_mark(const struct store *store, const struct loaded_file *file)
{
    size_t synced;
    return records_find_synced(file->bytes, record_seed(&store->folder.id, file->number), 0,
                               &synced) ||
           synced;
}

/* Segments beyond the end of the chain mean that a link is missing or has a damaged start. One with
 * a bad start that nothing vouches for was torn by a crash as it was created. */
static int check_nothing_follows(struct loader *loader, const struct chain *chain)
{
    struct store *store = loader->store;
    uint64_t end = store->log.sealed.number;
    for (size_t i = 0; i < chain->count; i++) {
        uint64_t wanted = chain->links[i].start.predecessor.number;
        if (chain->links[i].file->number <= end)
            continue;
        if (wanted <= end)
            return roll_back(loader, FILE_SEGMENT, chain->links[i].file->number,
                             "is foreign to this copy of the store");
        return roll_back(loader, FILE_SEGMENT, wanted,
                         loader_find(loader, FILE_SEGMENT, wanted) ? "is damaged" : "is missing");
    }
    for (size_t i = 0; i < loader->file_count; i++) {
        const struct loaded_file *file = &loader->files[i];
        if (file->kind == FILE_SEGMENT && file->number > end &&
            file->number > store->checkpoint.number && may_have_mark(store, file))
            return roll_back(loader, FILE_SEGMENT, file->number, "is damaged");
    }
    uint64_t last = store->backup_end.number;
    if (store->is_backup && last != end && last != store->checkpoint.number)
        return roll_back(loader, store->backup_end.length ? FILE_SEGMENT : FILE_CHECKPOINT, last,
                         "is missing or damaged");
    return 0;
}

static bool goes_on_from_here(const struct store *store, const struct link *link)
{
    return link->start.sequence == store->sequence &&
           link->start.predecessor.length == store->log.sealed.length;
}

static int start_following(struct loader *loader, const struct link *link)
{
    enum {
        ROOM = 65 << 20 /* a full segment, and a little more */
    };
    struct store *store = loader->store;
    size_t size = link->file->bytes.size;
    struct bytes buffer = {0};
    struct segment *segment;
    int result = segment_buffer_create(size > ROOM ? size : ROOM, &buffer);
    if (!result)
        result = begin_segment(loader, link, &buffer, &segment);
    folder_unmap(&buffer);
    if (result)
        return result;
    store->followed = segment;
    store->log.sealed = (struct log_point){segment->number, 0};
    return 0;
}

/* Replays the followed segment up to `end`. */
static int extend_followed(struct store *store, struct bytes file, size_t end)
{
    struct segment *segment = store->followed;
    size_t start = segment->length;
    if (end > file.size || end < start || end > segment->mapping.size)
        return -ESTALE;
    if (end == start)
        return 0;
    struct buffer room = {
        .data = (uint8_t *)segment->mapping.data, .size = start, .capacity = segment->mapping.size};
    int result = mapped_copy((struct bytes){file.data + start, end - start}, &room);
    if (result)
        return result;
    struct replay replay = {store, segment, buffer_bytes(&room), .synced = end,
                            .good_end = start ? start : HEADER_SIZE};
    state_write(store);
    segment->length = (uint32_t)end;
    result = records_replay(&replay);
    state_unlock(store);
    store->log.sealed.length = end;
    return result ? result : replay.lost_changes || replay.good_end < end ? -ESTALE : 0;
}

static int catch_up_followed(struct loader *loader, const struct link *next)
{
    struct store *store = loader->store;
    const struct segment *segment = store->followed;
    const struct loaded_file *file = loader_find(loader, FILE_SEGMENT, segment->number);
    if (!file || file->bytes.size < segment->length)
        return next ? -ESTALE : 0;
    if (next)
        return extend_followed(store, file->bytes, (size_t)next->start.predecessor.length);
    size_t synced;
    int result = records_find_synced(file->bytes, segment->seed, segment->length, &synced);
    return result || synced <= segment->length ? result
                                               : extend_followed(store, file->bytes, synced);
}

static int follow_chain(struct loader *loader, const struct chain *chain)
{
    struct store *store = loader->store;
    for (;;) {
        const struct link *next = successor_of(chain, store->log.sealed.number);
        int result = store->followed ? catch_up_followed(loader, next) : 0;
        if (!result && next && !goes_on_from_here(store, next))
            result = -ESTALE;
        if (result)
            return loader_fail(loader, FILE_SEGMENT, store->log.sealed.number, result);
        if (!next)
            return 0;
        if (store->followed)
            segment_map_file(store->followed, &store->folder);
        result = start_following(loader, next);
        if (result)
            return result;
    }
}

static int replay_chain(struct loader *loader, const struct chain *chain)
{
    struct store *store = loader->store;
    const struct link *link = successor_of(chain, store->log.sealed.number);
    if (link && !goes_on_from_here(store, link))
        link = NULL;
    while (link) {
        const struct link *next = successor_of(chain, link->file->number);
        if (!next && store->options.follow && !store->is_backup) {
            int result = follow_chain(loader, chain);
            return result ? result : check_nothing_follows(loader, chain);
        }
        unsigned flaws = store->flaws;
        bool goes_on = false;
        int result = replay_segment(loader, link, next, &goes_on);
        if (result || store->flaws != flaws)
            return result;
        link = goes_on ? next : NULL;
    }
    return check_nothing_follows(loader, chain);
}

static int with_chain(struct loader *loader, int (*work)(struct loader *, const struct chain *))
{
    struct store *store = loader->store;
    struct chain chain = {.links = calloc(loader->file_count + 1, sizeof *chain.links)};
    if (!chain.links)
        return -ENOMEM;
    for (size_t i = 0; i < loader->file_count; i++) {
        struct link link = {.file = &loader->files[i]};
        struct header header = folder_header(&store->folder, FILE_SEGMENT, link.file->number);
        if (link.file->kind == FILE_SEGMENT && link.file->number > store->checkpoint.number &&
            segment_start_parse(link.file->bytes, &header, &link.start) == 0)
            chain.links[chain.count++] = link;
    }
    int result = work(loader, &chain);
    free(chain.links);
    return result;
}

int load_tail(struct loader *loader)
{
    return with_chain(loader, replay_chain);
}

/* The writer gives up a segment whose first write failed, and starts another in its place. The
 * first may have been seen all the same, and will never get a successor. */
static int follow_unless_replaced(struct loader *loader, const struct chain *chain)
{
    int result = follow_chain(loader, chain);
    uint64_t end = loader->store->log.sealed.number;
    for (size_t i = 0; i < chain->count && !result; i++)
        if (chain->links[i].file->number > end && chain->links[i].start.predecessor.number < end)
            result = loader_fail(loader, FILE_SEGMENT, end, -ESTALE);
    return result;
}

int follow_tail(struct loader *loader)
{
    return with_chain(loader, follow_unless_replaced);
}
