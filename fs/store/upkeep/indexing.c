#include "fs/store/upkeep/indexing.h"

#include "codec/search/index/index.h"
#include "fs/os/mapped.h"
#include "fs/os/pool.h"
#include "fs/store/upkeep/background.h"
#include "fs/store/upkeep/checkpoint.h"
#include "fs/store/upkeep/evacuate.h"

#include <stdlib.h>
#include <sys/mman.h>
#include <xxhash.h>

/* Shares of a full segment. Spelled streams below the first are unpacked in a few milliseconds, and
 * get no index. Above the second, it pays to end a segment early for the sake of its index. */
enum {
    SPELLED_SHARE_MIN = 256,
    TAIL_SHARE_MIN = 16,
    SPELLED_BYTES_MIN = 16 * 1024,
};

static uint64_t identity_of(const struct segment *segment)
{
    uint64_t facts[] = {htole64(segment->epoch), htole64(segment->length)};
    return XXH3_64bits_withSeed(facts, sizeof facts, segment->seed);
}

struct attaching {
    struct header header;
    struct segment_index index;
};

static int parse_mapped(void *context)
{
    struct attaching *attaching = context;
    struct cursor cursor = cursor_over(attaching->index.file);
    int result = header_check(cursor_bytes(&cursor, HEADER_SIZE), &attaching->header);
    uint64_t identity = cursor_u64(&cursor);
    attaching->index.bytes = cursor_bytes(&cursor, cursor.left);
    attaching->index.kind = index_kind_of(attaching->index.bytes);
    return result ? result : identity == attaching->index.identity ? 0 : -ESTALE;
}

int indexing_attach(const struct store *store, struct segment *segment, struct bytes file)
{
    struct attaching attaching = {
        folder_header(&store->folder, FILE_INDEX, segment->number),
        {.file = file, .identity = identity_of(segment)},
    };
    int result = mapped_call(parse_mapped, &attaching);
    if (result)
        return result;
    struct segment_index *index = malloc(sizeof *index);
    if (!index)
        return -ENOMEM;
    /* A search reads a few pages of an index, and must not drag in their neighbours. */
    madvise((void *)file.data, file.size, MADV_RANDOM);
    *index = attaching.index;
    index->replaced = segment->index;
    segment->index = index;
    return 0;
}

static int verify_mapped(void *context)
{
    const struct segment_index *index = context;
    return index_check(index->bytes, index->identity);
}

int indexing_verify(const struct segment *segment)
{
    return mapped_call(verify_mapped, segment->index);
}

struct building {
    struct index_builder *builder;
    struct text_block **blocks;
    size_t count;
    const atomic_bool *stop;
};

static int add_blocks(void *context)
{
    const struct building *building = context;
    int result = 0;
    for (size_t i = 0; i < building->count && !result; i++)
        if (building->blocks[i]->flags & TEXT_BLOCK_DENSE)
            result = *building->stop ? -ECANCELED
                                     : index_builder_add(building->builder, building->blocks[i]);
    return result;
}

static int build(const struct store *store, const struct segment *segment, const atomic_bool *stop,
                 struct buffer *file)
{
    struct header header = folder_header(&store->folder, FILE_INDEX, segment->number);
    header_put(&header, file);
    buffer_put_u64(file, identity_of(segment));
    struct building building = {.stop = stop};
    int result =
        index_builder_create(segment->generation->vocab,
                             store->keeps_index ? INDEX_FULL : INDEX_SPELLED, &building.builder);
    if (result)
        return result;
    result = segment_list_blocks(segment, &building.blocks, &building.count);
    if (!result)
        result = mapped_call(add_blocks, &building);
    if (!result)
        result = index_builder_finish(building.builder, identity_of(segment),
                                      index_builder_size_wanted(building.builder), file);
    index_builder_destroy(building.builder);
    free(building.blocks);
    return result ? result : buffer_status(file);
}

struct catching_up {
    struct store *store;
    struct optimize_job *job;
    struct victims segments;
};

static int index_segment(void *context, size_t which)
{
    const struct catching_up *work = context;
    const struct folder *folder = &work->store->folder;
    struct segment *segment = work->segments.items[which];
    struct buffer file = {0};
    struct bytes mapping = {0};
    int result = build(work->store, segment, &work->job->stop, &file);
    segment->unindexable = result && result != -ECANCELED;
    if (!result)
        result = folder_write(folder, FILE_INDEX, segment->number, buffer_bytes(&file));
    buffer_free(&file);
    if (!result)
        result = folder_map(folder, FILE_INDEX, segment->number, &mapping);
    if (!result)
        result = indexing_attach(work->store, segment, mapping);
    if (result)
        folder_unmap(&mapping);
    work->job->done++;
    if (work->store->keeps_index || result == -ECANCELED)
        return result;
    /* Nobody asked for this one, so it is done without until the store is opened again. */
    segment->unindexable = result != 0;
    return 0;
}

static bool lacks_index(const struct store *store, const struct segment *segment, void *context)
{
    (void)context;
    const struct segment_index *index = segment->index;
    if (segment == store->log.active || segment->unindexable || segment->lost)
        return false;
    if (store->keeps_index)
        return segment->live.text_bytes && (!index || index->kind != INDEX_FULL);
    return !index && segment->live.spelled_bytes >= SPELLED_BYTES_MIN &&
           segment->live.spelled_bytes >= store->segment_size / SPELLED_SHARE_MIN;
}

bool indexing_wants_tail(const struct store *store)
{
    const struct segment *active = store->log.active;
    if (!active)
        return false;
    uint64_t covered = store->keeps_index ? active->live.dense_bytes : active->live.spelled_bytes;
    return covered > store->segment_size / TAIL_SHARE_MIN;
}

int indexing_catch_up(struct store *store, struct optimize_job *job)
{
    /* A store that is only read stays as it is, and a full disk has better uses. */
    pthread_mutex_lock(&store->commit_lock);
    bool is_wanted = store->keeps_index || (store->writing && !store->reserve.tight);
    pthread_mutex_unlock(&store->commit_lock);
    if (!is_wanted)
        return 0;
    struct catching_up work = {.store = store, .job = job};
    int result = victims_choose(store, lacks_index, NULL, &work.segments);
    job->total = work.segments.count;
    if (!result)
        result =
            pool_run(job->gentle ? NULL : store->pool, work.segments.count, index_segment, &work);
    victims_free(&work.segments);
    return result;
}

int store_keep_index(struct store *store)
{
    struct optimize_job job = {0};
    background_lock_upkeep(store);
    store->keeps_index = true;
    int result = checkpoint_write(store, false);
    if (!result)
        result = indexing_catch_up(store, &job);
    pthread_mutex_unlock(&store->upkeep_lock);
    return result;
}
