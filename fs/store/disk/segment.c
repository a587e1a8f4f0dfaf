#include "fs/store/disk/segment.h"

#include "codec/cursor.h"
#include "codec/search/bloom/filter.h"
#include "codec/search/index/reader.h"
#include "codec/search/index/spelled_query.h"
#include "fs/os/mapped.h"
#include "fs/store/disk/segment_buffer.h"

#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

/* Descriptors are handed out in order and never move, so a tree's lie close together. */
struct block_chunk {
    struct block_chunk *next;
    size_t count, capacity;
    struct stored_block blocks[];
};

struct spelled_question {
    const struct segment_index *index;
    const struct token_probe *probe;
    struct index_answer *answer;
};

static int ask_mapped(void *context)
{
    const struct spelled_question *question = context;
    const struct segment_index *index = question->index;
    mapped_fetch((struct bytes){index->bytes.data, index_head_size(index->bytes)});
    return spelled_query_ask(question->probe, index->bytes, index->identity, question->answer);
}

/* Whatever goes wrong here only means that the spelled streams are read. */
static bool ask_spelled(const struct text_segment *segment, const struct token_probe *probe,
                        struct index_answer *answer)
{
    const struct segment_index *index = ((const struct segment *)segment)->index;
    if (!index || index->kind != INDEX_SPELLED)
        return false;
    mapped_call(ask_mapped, &(struct spelled_question){index, probe, answer});
    return true;
}

struct segment *segment_create(const struct store_id *store, uint64_t number,
                               struct generation *generation, struct bloom_budget *bloom_budget)
{
    struct segment *segment = calloc(1, sizeof *segment);
    if (!segment)
        return NULL;
    segment->text.vocab = generation ? generation->vocab : NULL;
    segment->text.bloom_budget = bloom_budget;
    segment->text.verify = segment_verify_block;
    segment->text.ask_spelled = ask_spelled;
    segment->number = number;
    segment->seed = record_seed(store, number);
    segment->generation = generation_hold(generation);
    segment->references = 1;
    return segment;
}

struct segment *segment_hold(struct segment *segment)
{
    segment->references++;
    return segment;
}

void segment_release(struct segment *segment)
{
    if (!segment || --segment->references)
        return;
    while (segment->blocks) {
        struct block_chunk *chunk = segment->blocks;
        segment->blocks = chunk->next;
        for (size_t i = 0; i < chunk->count; i++)
            bloom_filter_detach(&chunk->blocks[i].text.bloom);
        free(chunk);
    }
    for (struct segment_index *index = segment->index, *next; index; index = next) {
        next = index->replaced;
        folder_unmap(&index->file);
        free(index);
    }
    folder_unmap(&segment->mapping);
    generation_release(segment->generation);
    free(segment);
}

void segment_set_mapping(struct segment *segment, struct bytes mapping)
{
    segment->mapping = mapping;
    segment->text.base = mapping.data;
}

void segment_map_file(const struct segment *segment, const struct folder *folder)
{
    int file = folder_open_file(folder, FILE_SEGMENT, segment->number, O_RDONLY);
    if (file < 0)
        return;
    segment_buffer_release(segment->mapping, segment->mapping.size, file);
    close(file);
}

int segment_write_anew(const struct segment *segment, const struct folder *folder)
{
    struct buffer copy = {0};
    int result = mapped_copy(segment_bytes(segment), &copy);
    if (!result)
        result = folder_write(folder, FILE_SEGMENT, segment->number, buffer_bytes(&copy));
    buffer_free(&copy);
    return result;
}

struct bytes segment_bytes(const struct segment *segment)
{
    size_t length = segment->length;
    return (struct bytes){segment->mapping.data,
                          length < segment->mapping.size ? length : segment->mapping.size};
}

struct stored_block *segment_add_block(struct segment *segment)
{
    enum {
        FIRST_CHUNK = 16,
        LARGEST_CHUNK = 1024
    };
    struct block_chunk *chunk = segment->blocks;
    if (!chunk || chunk->count == chunk->capacity) {
        size_t capacity = chunk ? chunk->capacity * 2 : FIRST_CHUNK;
        if (capacity > LARGEST_CHUNK)
            capacity = LARGEST_CHUNK;
        chunk = calloc(1, sizeof *chunk + capacity * sizeof *chunk->blocks);
        if (!chunk)
            return NULL;
        chunk->capacity = capacity;
        chunk->next = segment->blocks;
        segment->blocks = chunk;
    }
    struct stored_block *block = &chunk->blocks[chunk->count++];
    block->text.segment = &segment->text;
    return block;
}

struct stored_block *segment_block_beside(const struct stored_block *block, bool after)
{
    struct block_chunk *chunk = segment_of(&block->text)->blocks, *newer = NULL;
    size_t index;
    while ((index = ((uintptr_t)block - (uintptr_t)chunk->blocks) / sizeof *block) >=
           chunk->count) {
        newer = chunk;
        chunk = chunk->next;
    }
    if (after)
        return index + 1 < chunk->count ? &chunk->blocks[index + 1] : newer ? newer->blocks : NULL;
    if (index)
        return &chunk->blocks[index - 1];
    return chunk->next ? &chunk->next->blocks[chunk->next->count - 1] : NULL;
}

static int compare_offsets(const void *left, const void *right)
{
    const struct text_block *a = *(struct text_block *const *)left;
    const struct text_block *b = *(struct text_block *const *)right;
    return (a->stored_offset > b->stored_offset) - (a->stored_offset < b->stored_offset);
}

int segment_list_blocks(const struct segment *segment, struct text_block ***blocks, size_t *count)
{
    size_t total = 0;
    for (const struct block_chunk *chunk = segment->blocks; chunk; chunk = chunk->next)
        total += chunk->count;
    struct text_block **list = calloc(total + 1, sizeof(struct text_block *));
    if (!list)
        return -ENOMEM;
    total = 0;
    for (struct block_chunk *chunk = segment->blocks; chunk; chunk = chunk->next)
        for (size_t i = 0; i < chunk->count; i++)
            list[total++] = &chunk->blocks[i].text;
    qsort(list, total, sizeof(struct text_block *), compare_offsets);
    *count = 0;
    for (size_t i = 0; i < total; i++)
        if (i == 0 || list[i]->stored_offset != list[*count - 1]->stored_offset)
            list[(*count)++] = list[i];
    *blocks = list;
    return 0;
}

int segment_verify_block(const struct text_block *block)
{
    const struct segment *segment = segment_of(block);
    struct record record;
    if (block->stored_offset < RECORD_FRAME ||
        record_read(segment_bytes(segment), segment->seed, block->stored_offset - RECORD_FRAME,
                    &record) != 0)
        return -EDAMAGED;
    /* An intact block must also be the one that the file's map describes. */
    struct block parsed;
    if (record.type != RECORD_BLOCK || record.body.size != block->stored_size ||
        block_parse(record.body, &parsed) != 0 || parsed.plain_size != block->plain_size ||
        (parsed.kind == BLOCK_DENSE) != ((block->flags & TEXT_BLOCK_DENSE) != 0))
        return -EDAMAGED;
    return 0;
}

struct damage_scan {
    const struct segment *segment;
    volatile size_t start; /* still right after a fault */
    size_t end;
};

static int scan_for_damage(void *context)
{
    struct damage_scan *scan = context;
    struct bytes bytes = segment_bytes(scan->segment);
    struct header header;
    struct record record;
    if (scan->start == 0 && header_parse(bytes, &header) == 0)
        scan->start = HEADER_SIZE;
    while (record_read(bytes, scan->segment->seed, scan->start, &record) == 0)
        scan->start = record.end;
    size_t next = record_find(bytes, scan->segment->seed, scan->start);
    if (next < bytes.size)
        scan->end = next;
    return 0;
}

bool segment_find_damage(const struct segment *segment, size_t offset, size_t *start, size_t *end)
{
    struct damage_scan scan = {segment, offset, segment->length};
    mapped_call(scan_for_damage, &scan);
    *start = scan.start;
    *end = scan.end;
    return *start < segment->length;
}

void segment_start_put(const struct header *header, const struct segment_start *start,
                       struct buffer *out)
{
    header_put(header, out);
    size_t record = record_begin(out);
    buffer_put_u64(out, start->epoch);
    buffer_put_u64(out, start->predecessor.number);
    buffer_put_u64(out, start->predecessor.length);
    buffer_put_u64(out, start->sequence);
    buffer_put_u64(out, start->generation);
    buffer_put_u64(out, start->generation_digest);
    buffer_put_u64(out, start->checkpoint);
    record_end(out, record, RECORD_START);
}

struct start_read {
    struct bytes file;
    const struct header *expected;
    struct segment_start *start;
};

static int read_start(void *context)
{
    const struct start_read *read = context;
    int result = header_check(read->file, read->expected);
    if (result && result != -EDAMAGED)
        return result;
    /* The record's seed proves where it belongs, so the header is not needed. */
    struct record record;
    uint64_t seed = record_seed(&read->expected->store, read->expected->number);
    if (record_read(read->file, seed, HEADER_SIZE, &record) || record.type != RECORD_START)
        return -EDAMAGED;
    struct cursor cursor = cursor_over(record.body);
    struct segment_start *start = read->start;
    start->epoch = cursor_u64(&cursor);
    start->predecessor.number = cursor_u64(&cursor);
    start->predecessor.length = cursor_u64(&cursor);
    start->sequence = cursor_u64(&cursor);
    start->generation = cursor_u64(&cursor);
    start->generation_digest = cursor_u64(&cursor);
    start->checkpoint = cursor_u64(&cursor);
    bool sane = start->predecessor.number < read->expected->number &&
                start->predecessor.length <= SEGMENT_LENGTH_MAX;
    return cursor.failed || !sane ? -EDAMAGED : 0;
}

int segment_start_parse(struct bytes file, const struct header *expected,
                        struct segment_start *start)
{
    struct start_read read = {file, expected, start};
    return mapped_call(read_start, &read);
}
