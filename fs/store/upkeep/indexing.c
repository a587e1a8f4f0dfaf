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

enum {
    /* Shares of a full segment. Less than the first is searched in a few milliseconds, and gets no
     * index. Above the second, it pays to end a segment early for the sake of its index. */
    COVERED_SHARE_MIN = 256,
    TAIL_SHARE_MIN = 16,
    COVERED_BYTES_MIN = 16 * 1024,
    /* Fewer bytes of dense blocks are scanned too quickly to be worth an index of words. */
    LARGE_STORE = 48 << 20,
    SPELLED_PERCENT = 66, /* of an index file, to leave room for the words */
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
    attaching->index.rules_out_blocks =
        attaching->index.kind == INDEX_FULL || index_after(attaching->index.bytes).size;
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

/* Appends an index that leaves the file within a share of the size that it is worth. */
static int build_kind(const struct segment *segment, struct building *building,
                      enum index_kind kind, size_t percent, struct buffer *file)
{
    int result = index_builder_create(segment->generation->vocab, kind, &building->builder);
    if (result)
        return result;
    result = mapped_call(add_blocks, building);
    size_t wanted = index_builder_size_wanted(building->builder) * percent / 100;
    if (!result)
        result = index_builder_finish(building->builder, identity_of(segment),
                                      wanted > file->size ? wanted - file->size : 0, file);
    index_builder_destroy(building->builder);
    return result;
}

struct catching_up {
    struct store *store;
    struct optimize_job *job;
    struct victims segments;
    bool with_words;
};

static int build(const struct catching_up *work, const struct segment *segment, struct buffer *file)
{
    struct header header = folder_header(&work->store->folder, FILE_INDEX, segment->number);
    header_put(&header, file);
    buffer_put_u64(file, identity_of(segment));
    struct building building = {.stop = &work->job->stop};
    state_read(work->store);
    int result = segment_list_blocks(segment, &building.blocks, &building.count);
    state_unlock(work->store);
    if (!result)
        result =
            build_kind(segment, &building, work->store->keeps_index ? INDEX_FULL : INDEX_SPELLED,
                       work->with_words ? SPELLED_PERCENT : 100, file);
    if (!result && work->with_words)
        result = build_kind(segment, &building, INDEX_WORDS, 100, file);
    free(building.blocks);
    return result ? result : buffer_status(file);
}

static int index_segment(void *context, size_t which)
{
    const struct catching_up *work = context;
    const struct folder *folder = &work->store->folder;
    struct segment *segment = work->segments.items[which];
    struct buffer file = {0};
    struct bytes mapping = {0};
    int result = build(work, segment, &file);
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
    const struct catching_up *work = context;
    const struct segment_index *index = segment->index;
    if (segment == store->log.active || segment->unindexable || segment->lost)
        return false;
    if (store->keeps_index)
        return segment->live.text_bytes && (!index || index->kind != INDEX_FULL);
    uint64_t covered = work->with_words ? segment->live.dense_bytes : segment->live.spelled_bytes;
    return !index && covered >= COVERED_BYTES_MIN &&
           covered >= store->segment_size / COVERED_SHARE_MIN;
}

/* Tests scale a store down by choosing its segments' size. */
static bool wants_words(const struct store *store)
{
    uint64_t dense_bytes = 0;
    for (size_t i = 0; i < store->segment_count; i++)
        dense_bytes += store->segments[i]->live.dense_bytes;
    return !store->keeps_index &&
           dense_bytes >= (store->options.segment_size ? store->segment_size : LARGE_STORE);
}

bool indexing_wants_tail(const struct store *store)
{
    const struct segment *active = store->log.active;
    if (!active)
        return false;
    uint64_t covered = store->keeps_index || wants_words(store) ? active->live.dense_bytes
                                                                : active->live.spelled_bytes;
    return covered > store->segment_size / TAIL_SHARE_MIN;
}

int indexing_catch_up(struct store *store, struct optimize_job *job)
{
    /* A store that is only read stays as it is, and a full disk has better uses. */
    pthread_mutex_lock(&store->commit_lock);
    bool is_wanted = store->keeps_index || (store->writing && !store->reserve.tight);
    struct catching_up work = {.store = store, .job = job, .with_words = wants_words(store)};
    pthread_mutex_unlock(&store->commit_lock);
    if (!is_wanted)
        return 0;
    int result = victims_choose(store, lacks_index, &work, &work.segments);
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
