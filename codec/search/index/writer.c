#include "codec/search/index/writer.h"

#include "codec/error.h"
#include "codec/search/index/reader.h"

#include <stdlib.h>
#include <string.h>
#include <xxhash.h>

enum {
    /* A lookup decodes half a piece on average, and each piece costs 17 bytes. */
    PIECE_SIZE = 1024,
    MERGE_SHIFT_MAX = 4,
    MERGE_GAIN_PERCENT = 12, /* merging runs once more must save a full index this much */
};

/* The lists with 1 << shift runs merged into each, in pieces that lack their checksums. */
struct layout {
    unsigned shift;
    uint32_t run_count;
    struct number_list directory;
    struct buffer pieces;

    struct buffer lists; /* of the open piece */
    struct postings_writer writer;
    uint32_t list_count, first_key, last_key;
};

int number_list_add(struct number_list *list, uint32_t number)
{
    if (list->count == list->capacity &&
        array_reserve(&list->items, &list->capacity, list->count + 16, sizeof *list->items))
        return -ENOMEM;
    list->items[list->count++] = number;
    return 0;
}

void index_draft_free(struct index_draft *draft)
{
    free(draft->block_offsets.items);
    free(draft->run_starts.items);
    for (size_t i = 0; i < PARTITION_COUNT; i++)
        free(draft->partitions[i].items);
}

/* One stable pass of a radix sort. */
static void sort_by_byte(const uint32_t *from, uint32_t *to, size_t count, unsigned shift)
{
    size_t places[257] = {0};
    for (size_t i = 0; i < count; i++)
        places[(from[i] >> shift & 0xff) + 1]++;
    for (size_t i = 1; i < 256; i++)
        places[i] += places[i - 1];
    for (size_t i = 0; i < count; i++)
        to[places[from[i] >> shift & 0xff]++] = from[i];
}

static int sort_partition(struct number_list *partition)
{
    if (!partition->count)
        return 0;
    uint32_t *spare = calloc(partition->count, sizeof *spare);
    if (!spare)
        return -ENOMEM;
    sort_by_byte(partition->items, spare, partition->count, 16);
    sort_by_byte(spare, partition->items, partition->count, 24);
    free(spare);
    return 0;
}

static void layout_free(struct layout *layout)
{
    free(layout->directory.items);
    buffer_free(&layout->pieces);
    buffer_free(&layout->lists);
}

static void close_piece(struct layout *layout)
{
    if (!layout->list_count)
        return;
    postings_flush(&layout->writer);
    buffer_put_varint(&layout->pieces, layout->list_count);
    buffer_put(&layout->pieces, layout->lists.data, layout->lists.size);
    buffer_put_u64(&layout->pieces, 0);
    if (layout->lists.failed || layout->pieces.size > UINT32_MAX ||
        number_list_add(&layout->directory, layout->first_key) ||
        number_list_add(&layout->directory, (uint32_t)layout->pieces.size))
        layout->pieces.failed = true;
    buffer_clear(&layout->lists);
    layout->list_count = 0;
}

static void put_list(struct layout *layout, uint32_t key, const uint16_t *runs, uint32_t count)
{
    if (layout->list_count++)
        postings_put_number(&layout->writer, key - layout->last_key);
    else
        layout->first_key = key;
    layout->last_key = key;
    postings_put_number(&layout->writer, count);
    postings_put_runs(&layout->writer, runs, count, layout->run_count);
    if (layout->lists.size >= PIECE_SIZE)
        close_piece(layout);
}

static void put_partition(struct layout *layout, const struct number_list *partition,
                          uint32_t first_key, uint16_t *runs)
{
    for (size_t at = 0; at < partition->count;) {
        uint32_t key = partition->items[at] >> 16, count = 0;
        for (; at < partition->count && partition->items[at] >> 16 == key; at++) {
            uint16_t run = (uint16_t)((partition->items[at] & 0xffff) >> layout->shift);
            if (!count || runs[count - 1] != run)
                runs[count++] = run;
        }
        put_list(layout, first_key + key, runs, count);
    }
}

/* The caller frees the layout, even after a failure. */
static int lay_out(const struct index_draft *draft, unsigned shift, struct layout *layout)
{
    uint32_t run_count = (uint32_t)((draft->run_starts.count + (1U << shift) - 1) >> shift);
    *layout = (struct layout){.shift = shift, .run_count = run_count, .writer.out = &layout->lists};
    uint16_t *runs = calloc(run_count + 1, sizeof *runs);
    if (!runs)
        return -ENOMEM;
    for (uint32_t i = 0; i < PARTITION_COUNT; i++)
        put_partition(layout, &draft->partitions[i], i * PARTITION_KEYS, runs);
    close_piece(layout);
    free(runs);
    return buffer_status(&layout->pieces);
}

static size_t size_of(const struct index_draft *draft, const struct layout *layout)
{
    return INDEX_HEAD_FIXED + INDEX_CHECKSUM_SIZE + layout->pieces.size +
           sizeof(uint32_t) *
               (draft->block_offsets.count + layout->run_count + layout->directory.count);
}

static int put_index(const struct index_draft *draft, const struct layout *layout,
                     uint64_t identity, struct buffer *out)
{
    size_t start = out->size;
    uint32_t piece_count = (uint32_t)(layout->directory.count / 2);
    buffer_put_u32(out, draft->kind);
    buffer_put_u32(out, (uint32_t)draft->block_offsets.count);
    buffer_put_u32(out, layout->run_count);
    buffer_put_u32(out, piece_count);
    buffer_put_u64(out, draft->folded_beyond_ascii ? keys_fold_digest() : 0);
    for (size_t i = 0; i < draft->block_offsets.count; i++)
        buffer_put_u32(out, draft->block_offsets.items[i]);
    for (size_t i = 0; i < layout->run_count; i++)
        buffer_put_u32(out, draft->run_starts.items[i << layout->shift]);
    for (size_t i = 0; i < layout->directory.count; i++)
        buffer_put_u32(out, layout->directory.items[i]);
    if (out->failed)
        return -ENOMEM;
    uint64_t seed = XXH3_64bits_withSeed(out->data + start, out->size - start, identity);
    buffer_put_u64(out, seed);
    for (uint32_t piece = 0, at = 0; piece < piece_count; piece++) {
        uint32_t end = layout->directory.items[2 * piece + 1];
        size_t size = end - at - INDEX_CHECKSUM_SIZE;
        buffer_put(out, layout->pieces.data + at, size);
        buffer_put_u64(out, XXH3_64bits_withSeed(layout->pieces.data + at, size, seed + piece));
        at = end;
    }
    return buffer_status(out);
}

int index_draft_write(struct index_draft *draft, uint64_t identity, size_t size_wanted,
                      struct buffer *out)
{
    for (size_t i = 0; i < PARTITION_COUNT; i++)
        if (sort_partition(&draft->partitions[i]))
            return -ENOMEM;
    struct layout layout, coarser;
    int status = lay_out(draft, 0, &layout);
    while (!status && layout.shift < MERGE_SHIFT_MAX && size_of(draft, &layout) > size_wanted) {
        status = lay_out(draft, layout.shift + 1, &coarser);
        bool gains_little =
            size_of(draft, &coarser) > size_of(draft, &layout) / 100 * (100 - MERGE_GAIN_PERCENT);
        if (status || (gains_little && draft->kind == INDEX_FULL)) {
            layout_free(&coarser);
            break;
        }
        layout_free(&layout);
        layout = coarser;
    }
    if (!status)
        status = put_index(draft, &layout, identity, out);
    layout_free(&layout);
    return status;
}
