#include "fs/store/load/records.h"

#include "fs/os/mapped.h"
#include "fs/store/tree/change.h"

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
    return change_apply(&store->tree, &change,
                        (struct change_place){replay->segment, offset, core_segment_finder(store)});
}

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
    for (size_t offset = replay->good_end; offset < replay->bytes.size;) {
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

int records_replay(struct replay *replay)
{
    int result = mapped_call(replay_records, replay);
    buffer_free(&replay->body);
    return result;
}

struct mark_search {
    struct bytes bytes;
    uint64_t seed;
    size_t offset, *synced;
};

static int search_marks(void *context)
{
    const struct mark_search *search = context;
    *search->synced = find_synced(search->bytes, search->seed, search->offset);
    return 0;
}

int records_find_synced(struct bytes bytes, uint64_t seed, size_t offset, size_t *synced)
{
    *synced = 0;
    return mapped_call(search_marks, &(struct mark_search){bytes, seed, offset, synced});
}
