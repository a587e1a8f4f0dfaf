/* Replays the segments that follow the checkpoint.
 *
 * A bad record is one of two things. Past the point to which the log is known to have been synced,
 * it is the torn tail of a crash, and the log ends there. Before that point it is damage. Changes
 * are numbered, so it shows whether damage took only blocks, which then read as errors, or changes,
 * after which nothing can be trusted: the store is refused, or for salvage rolled back.
 */
#include "fs/store/load/loader.h"

#include "fs/os/mapped.h"
#include "fs/store/tree/change.h"

#include <stdlib.h>

struct link {
    const struct loaded_file *file;
    struct segment_start start;
};

struct chain {
    struct link *links; /* the segments after the checkpoint whose start is intact, by number */
    size_t count;
};

struct replay {
    struct store *store;
    struct segment *segment;
    struct bytes bytes;
    size_t synced;   /* known to have been durable */
    size_t good_end; /* of the last record that counts */
    bool lost_changes;
    bool has_damage;
    struct buffer body; /* a copy, so that nothing can fault in the middle of a change */
};

static int replay_change(struct replay *replay, struct bytes body, size_t offset)
{
    struct store *store = replay->store;
    buffer_clear(&replay->body);
    buffer_put(&replay->body, body.data, body.size);
    if (replay->body.failed)
        return -ENOMEM;
    struct cursor cursor = cursor_over(buffer_bytes(&replay->body));
    struct change change;
    if (cursor_varint(&cursor) != store->sequence || change_parse(&cursor, &change) ||
        change_check(&store->tree, &change)) {
        replay->lost_changes = true;
        return 0;
    }
    struct generation *generation = replay->segment->generation;
    store->sequence++;
    store->tail_changes++;
    store->trailing_words = change.kind == CHANGE_WORDS ? store->trailing_words + 1 : 0;
    if (change.kind == CHANGE_WORDS) {
        store->tail_words += change.value.size;
        return generation ? generation_grow(generation, change.value) : -EDAMAGED;
    }
    return change_apply(&store->tree, &change, (struct change_place){replay->segment, offset});
}

/* The furthest point that a mark from `offset` on vouches for. */
static size_t find_synced(struct bytes bytes, uint64_t seed, size_t offset)
{
    size_t synced = 0;
    while ((offset = record_find(bytes, seed, offset)) < bytes.size) {
        for (struct record record; record_read(bytes, seed, offset, &record) == 0;
             offset = record.end) {
            struct cursor cursor = cursor_over(record.body);
            uint64_t mark = record.type == RECORD_SYNCED ? cursor_u64(&cursor) : 0;
            if (mark > synced && mark <= offset)
                synced = (size_t)mark;
        }
        offset++;
    }
    return synced;
}

static int replay_record(struct replay *replay, const struct record *record, size_t offset)
{
    if (record->type == RECORD_CHANGE)
        return replay_change(replay, record->body, offset);
    if (record->type == RECORD_SYNCED) {
        struct cursor cursor = cursor_over(record->body);
        cursor_u64(&cursor);
        replay->lost_changes = cursor_u64(&cursor) != replay->store->sequence;
    }
    return 0;
}

static int replay_records(void *context)
{
    struct replay *replay = context;
    uint64_t seed = replay->segment->seed;
    for (size_t offset = HEADER_SIZE; offset < replay->bytes.size;) {
        struct record record;
        int reading = record_read(replay->bytes, seed, offset, &record);
        if (!reading) {
            int result = replay_record(replay, &record, offset);
            if (result || replay->lost_changes)
                return result;
            replay->good_end = offset = record.end;
            continue;
        }
        if (replay->synced <= offset)
            replay->synced = find_synced(replay->bytes, seed, offset);
        /* A crash leaves wrong bytes, never unreadable ones. */
        if (replay->synced <= offset && reading == -EIO)
            replay->synced = offset + 1;
        if (replay->synced <= offset)
            break;
        replay->has_damage = true;
        offset = record_find(replay->bytes, seed, offset + 1);
    }
    return 0;
}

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

static int begin_segment(struct loader *loader, const struct link *link, struct segment **segment)
{
    struct store *store = loader->store;
    struct generation *generation;
    int result = loader_generation(loader, link->start.generation, link->start.generation_digest,
                                   &generation);
    if (!result)
        result = loader_add_segment(loader, link->file->number, generation, segment);
    if (result)
        return result;
    (*segment)->epoch = link->start.epoch;
    core_set_generation(store, generation);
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
    struct replay replay = {.store = store, .bytes = link->file->bytes};
    bool is_short = limit < SEGMENT_LENGTH_MAX && replay.bytes.size < limit;
    if (replay.bytes.size > limit)
        replay.bytes.size = (size_t)limit;
    if (limit < SEGMENT_LENGTH_MAX && !is_short)
        replay.synced = replay.bytes.size;
    int result = begin_segment(loader, link, &replay.segment);
    if (result)
        return result;
    result = mapped_call(replay_records, &replay);
    buffer_free(&replay.body);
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

struct mark_search {
    struct bytes bytes;
    uint64_t seed;
};

static int has_mark(void *context)
{
    const struct mark_search *search = context;
    return find_synced(search->bytes, search->seed, 0) > 0;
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
        struct mark_search search = {file->bytes, record_seed(&store->folder.id, file->number)};
        if (file->kind == FILE_SEGMENT && file->number > end &&
            file->number > store->checkpoint.number && mapped_call(has_mark, &search) != 0)
            return roll_back(loader, FILE_SEGMENT, file->number, "is damaged");
    }
    uint64_t last = store->backup_end.number;
    if (store->is_backup && last != end && last != store->checkpoint.number)
        return roll_back(loader, store->backup_end.length ? FILE_SEGMENT : FILE_CHECKPOINT, last,
                         "is missing or damaged");
    return 0;
}

static int replay_chain(struct loader *loader, const struct chain *chain)
{
    struct store *store = loader->store;
    const struct link *link = successor_of(chain, store->log.sealed.number);
    if (link && (link->start.sequence != store->sequence ||
                 link->start.predecessor.length != store->log.sealed.length))
        link = NULL;
    while (link) {
        const struct link *next = successor_of(chain, link->file->number);
        unsigned flaws = store->flaws;
        bool goes_on = false;
        int result = replay_segment(loader, link, next, &goes_on);
        if (result || store->flaws != flaws)
            return result;
        link = goes_on ? next : NULL;
    }
    return check_nothing_follows(loader, chain);
}

int load_tail(struct loader *loader)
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
    int result = replay_chain(loader, &chain);
    free(chain.links);
    return result;
}
