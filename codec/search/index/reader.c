#include "codec/search/index/reader.h"

#include "codec/cursor.h"
#include "codec/error.h"
#include "codec/search/index/keys.h"

#include <stdlib.h>
#include <xxhash.h>

static uint32_t u32_at(const uint8_t *table, size_t index)
{
    uint32_t value;
    memcpy(&value, table + index * sizeof value, sizeof value);
    return le32toh(value);
}

/* Fills in where the parts are, and `bytes_read` with the size of the head. */
static bool parse_head(struct index_reader *reader, struct bytes index)
{
    struct cursor cursor = cursor_over(index);
    *reader = (struct index_reader){0};
    reader->kind = cursor_u32(&cursor);
    reader->block_count = cursor_u32(&cursor);
    reader->run_count = cursor_u32(&cursor);
    reader->piece = reader->piece_count = cursor_u32(&cursor);
    reader->fold_digest = cursor_u64(&cursor);
    reader->block_offsets = cursor_bytes(&cursor, 4 * (uint64_t)reader->block_count).data;
    reader->run_starts = cursor_bytes(&cursor, 4 * (uint64_t)reader->run_count).data;
    reader->directory = cursor_bytes(&cursor, 8 * (uint64_t)reader->piece_count).data;
    cursor_bytes(&cursor, INDEX_CHECKSUM_SIZE);
    reader->bytes_read = index.size - cursor.left;
    reader->pieces = cursor_bytes(&cursor, cursor.left);
    return !cursor.failed && reader->kind >= INDEX_FULL && reader->kind <= INDEX_WORDS &&
           reader->run_count <= INDEX_RUNS_MAX;
}

size_t index_head_size(struct bytes index)
{
    struct index_reader reader;
    return parse_head(&reader, index) ? (size_t)reader.bytes_read : 0;
}

enum index_kind index_kind_of(struct bytes index)
{
    struct cursor cursor = cursor_over(index);
    return cursor_u32(&cursor) == INDEX_SPELLED ? INDEX_SPELLED : INDEX_FULL;
}

int index_open(struct index_reader *reader, struct bytes index, enum index_kind kind,
               uint64_t identity)
{
    if (!parse_head(reader, index) || reader->kind != kind)
        return -EDAMAGED;
    struct cursor cursor = cursor_over(index);
    struct bytes head = cursor_bytes(&cursor, reader->bytes_read - INDEX_CHECKSUM_SIZE);
    reader->seed = cursor_u64(&cursor);
    if (XXH3_64bits_withSeed(head.data, head.size, identity) != reader->seed ||
        (reader->fold_digest && reader->fold_digest != keys_fold_digest()))
        return -EDAMAGED;
    return 0;
}

static void index_block_offsets(const struct index_reader *reader, uint32_t first, uint32_t end,
                                uint32_t *offsets)
{
    memcpy(offsets, reader->block_offsets + first * sizeof *offsets,
           (end - first) * sizeof *offsets);
    for (uint32_t i = 0; i < end - first; i++)
        offsets[i] = le32toh(offsets[i]);
}

/* The run's first block; block_count for the run after the last. */
static uint32_t index_run_start(const struct index_reader *reader, uint32_t run)
{
    uint32_t start = run < reader->run_count ? u32_at(reader->run_starts, run) : UINT32_MAX;
    return start < reader->block_count ? start : reader->block_count;
}

int index_list_ruled_out(const struct index_reader *reader, const uint64_t *kept_runs,
                         struct index_answer *answer)
{
    answer->ruled_out = malloc(((size_t)reader->block_count + 1) * sizeof *answer->ruled_out);
    if (!answer->ruled_out)
        return -ENOMEM;
    size_t count = 0;
    for (uint32_t run = 0, first = 0; run <= reader->run_count; run++) {
        if (run < reader->run_count && !(kept_runs[run / 64] >> run % 64 & 1))
            continue;
        uint32_t end = index_run_start(reader, run), next = index_run_start(reader, run + 1);
        if (first < end) {
            index_block_offsets(reader, first, end, answer->ruled_out + count);
            count += end - first;
            first = end;
        }
        first = next > first ? next : first;
    }
    answer->kept = reader->block_count - count;
    answer->count = count;
    return 0;
}

static uint32_t first_key_of(const struct index_reader *reader, uint32_t piece)
{
    return u32_at(reader->directory, 2 * (size_t)piece);
}

static uint32_t end_of(const struct index_reader *reader, uint32_t piece)
{
    return u32_at(reader->directory, 2 * (size_t)piece + 1);
}

/* The last piece that starts at or before the key, or the first. */
static uint32_t piece_for(const struct index_reader *reader, uint32_t key)
{
    uint32_t piece = 0;
    for (uint32_t count = reader->piece_count; count > 1; count -= count / 2)
        piece += first_key_of(reader, piece + count / 2) <= key ? count / 2 : 0;
    return piece;
}

static int open_piece(struct index_reader *reader, uint32_t piece)
{
    uint32_t start = piece ? end_of(reader, piece - 1) : 0, end = end_of(reader, piece);
    reader->piece = reader->piece_count;
    if (end > reader->pieces.size || start > end || end - start < INDEX_CHECKSUM_SIZE)
        return -EDAMAGED;
    struct cursor cursor = cursor_over((struct bytes){reader->pieces.data + start, end - start});
    struct bytes body = cursor_bytes(&cursor, cursor.left - INDEX_CHECKSUM_SIZE);
    reader->bytes_read += end - start;
    if (XXH3_64bits_withSeed(body.data, body.size, reader->seed + piece) != cursor_u64(&cursor))
        return -EDAMAGED;
    cursor = cursor_over(body);
    reader->lists_left = cursor_varint32(&cursor);
    reader->bits = (struct postings_reader){cursor_bytes(&cursor, cursor.left), 0};
    reader->passed_key = 0;
    reader->key = first_key_of(reader, piece);
    reader->piece = piece;
    return cursor.failed ? -EDAMAGED : 0;
}

/* Reads or skips the list of `key`, and moves to the next key of the piece. */
static int pass_list(struct index_reader *reader, uint64_t *runs)
{
    uint32_t count = postings_get_number(&reader->bits);
    if (!count || count > reader->run_count)
        return -EDAMAGED;
    postings_get_runs(&reader->bits, count, reader->run_count, runs);
    uint32_t step = --reader->lists_left ? postings_get_number(&reader->bits) : 1;
    reader->passed_key = reader->key + 1;
    reader->key += step;
    return !step || reader->key > KEY_END || postings_overran(&reader->bits) ? -EDAMAGED : 0;
}

int index_add_runs(struct index_reader *reader, uint32_t first_key, uint32_t end_key,
                   uint64_t *runs)
{
    int status = 0;
    for (uint32_t piece = piece_for(reader, first_key);
         !status && piece < reader->piece_count && first_key_of(reader, piece) < end_key; piece++) {
        if (piece != reader->piece || reader->passed_key > first_key)
            status = open_piece(reader, piece);
        while (!status && reader->lists_left && reader->key < end_key)
            status = pass_list(reader, reader->key >= first_key ? runs : NULL);
    }
    return status;
}

struct bytes index_after(struct bytes index)
{
    struct index_reader reader;
    if (!parse_head(&reader, index))
        return (struct bytes){0};
    struct cursor cursor = cursor_over(reader.pieces);
    cursor_bytes(&cursor, reader.piece_count ? end_of(&reader, reader.piece_count - 1) : 0);
    return cursor_bytes(&cursor, cursor.left);
}

static int check_one(struct bytes index, enum index_kind kind, uint64_t identity)
{
    struct index_reader reader;
    int status = index_open(&reader, index, kind, identity);
    for (uint32_t piece = 0; !status && piece < reader.piece_count; piece++)
        status = open_piece(&reader, piece);
    return status || reader.bytes_read != index.size ? -EDAMAGED : 0;
}

int index_check(struct bytes index, uint64_t identity)
{
    enum index_kind kind = index_kind_of(index);
    struct bytes words = kind == INDEX_SPELLED ? index_after(index) : (struct bytes){0};
    int status = check_one((struct bytes){index.data, index.size - words.size}, kind, identity);
    return status || !words.size ? status : check_one(words, INDEX_WORDS, identity);
}
