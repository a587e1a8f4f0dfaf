/* The input is a list of changes to a valid index of each kind: a place and a byte each. The
 * checksums are then repaired, so that the reader meets nonsense that it trusts. */
#include "codec/cursor.h"
#include "codec/search/index/index.h"
#include "codec/search/index/keys.h"
#include "codec/search/index/query.h"
#include "codec/search/index/reader.h"
#include "codec/search/index/spelled_query.h"
#include "tests/support/built_segment.h"

#include <stdlib.h>
#include <xxhash.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static void put_checksum(uint8_t *at, uint64_t checksum)
{
    checksum = htole64(checksum);
    memcpy(at, &checksum, sizeof checksum);
}

static void repair_checksums(uint8_t *index, size_t size)
{
    struct cursor head = cursor_over((struct bytes){index + 4, size - 4});
    uint64_t blocks = cursor_u32(&head), runs = cursor_u32(&head), pieces = cursor_u32(&head);
    uint64_t directory = INDEX_HEAD_FIXED + 4 * (blocks + runs), head_size = directory + 8 * pieces;
    if (head_size + INDEX_CHECKSUM_SIZE > size)
        return;
    uint64_t seed = XXH3_64bits_withSeed(index, head_size, BUILT_SEGMENT_IDENTITY);
    put_checksum(index + head_size, seed);
    uint8_t *first = index + head_size + INDEX_CHECKSUM_SIZE;
    struct cursor entries = cursor_over((struct bytes){index + directory, 8 * pieces});
    for (uint64_t piece = 0, start = 0, end; piece < pieces; piece++, start = end) {
        end = cursor_u64(&entries) >> 32;
        if (end >= start + INDEX_CHECKSUM_SIZE && end <= (size_t)(index + size - first))
            put_checksum(first + end - INDEX_CHECKSUM_SIZE,
                         XXH3_64bits_withSeed(first + start, end - start - INDEX_CHECKSUM_SIZE,
                                              seed + piece));
    }
}

static void read_all(const struct built_segment *built, struct bytes index)
{
    static uint64_t runs[INDEX_RUNS_MAX / 64];
    static const struct need need = {.kind = NEED_LITERAL,
                                     .literal.text = {(const uint8_t *)"0123456789abcd a", 16}};
    struct index_reader reader;
    struct index_query *query;
    struct index_answer answer = {0};
    index_check(index, BUILT_SEGMENT_IDENTITY);
    if (!index_open(&reader, index, index_kind_of(index), BUILT_SEGMENT_IDENTITY))
        index_add_runs(&reader, 0, KEY_END, runs);
    if (index_query_create(&need, &query))
        abort();
    index_query_ask(query, built->vocab, index, BUILT_SEGMENT_IDENTITY, &answer);
    struct probes probes;
    if (probes_create(&need, &probes))
        abort();
    if (!answer.ruled_out)
        spelled_query_ask(&probes.items[0], index, BUILT_SEGMENT_IDENTITY, &answer);
    probes_free(&probes);
    for (size_t i = 0, place = 0; i < built->count; i++)
        index_answer_rules_out(&answer, built->blocks[i].stored_offset, &place);
    free(answer.ruled_out);
    index_query_destroy(query);
}

static void change_and_read(const struct built_segment *built, struct bytes valid,
                            struct bytes input)
{
    uint8_t *index = malloc(valid.size);
    if (!index)
        abort();
    memcpy(index, valid.data, valid.size);
    for (struct cursor changes = cursor_over(input); changes.left;) {
        size_t place = cursor_varint(&changes) % valid.size;
        index[place] = cursor_u8(&changes);
    }
    size_t second = index_after(valid).size;
    repair_checksums(index, valid.size - second);
    if (second)
        repair_checksums(index + valid.size - second, second);
    read_all(built, (struct bytes){index, valid.size});
    free(index);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static struct built_segment built;
    if (!built.count)
        built_segment_init(&built, 1, 80000, 0);
    change_and_read(&built, buffer_bytes(&built.index), (struct bytes){data, size});
    change_and_read(&built, buffer_bytes(&built.spelled_index), (struct bytes){data, size});
    return 0;
}
