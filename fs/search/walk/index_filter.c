#include "fs/search/walk/index_filter.h"

#include "codec/search/index/query.h"
#include "codec/search/index/reader.h"
#include "fs/os/mapped.h"
#include "fs/store/tree_view.h"

#include <pthread.h>
#include <stdlib.h>

#define HASH_NONFATAL_OOM 1
#include <uthash.h>

enum {
    /* With one block in this many left, reading them one by one beats reading ahead. */
    SPARSE_RATIO = 32,
    FRAME_SIZE_MAX = 32, /* of the record around a block, which its check reads too */
};

struct segment_answer {
    const struct text_segment *segment;
    struct index_answer answer;
    UT_hash_handle hh;
};

struct index_filter {
    const struct need *need;
    pthread_mutex_t lock; /* for all below; taken before the lexicon's */
    struct index_query *query;
    struct segment_answer *answers;
};

struct question {
    struct index_query *query;
    struct segment_answer *entry;
    struct bytes index;
    uint64_t identity;
};

int index_filter_create(const struct need *need, struct index_filter **created)
{
    struct index_filter *index_filter = malloc(sizeof *index_filter);
    if (!index_filter)
        return -ENOMEM;
    *index_filter = (struct index_filter){.need = need, .lock = PTHREAD_MUTEX_INITIALIZER};
    *created = index_filter;
    return 0;
}

void index_filter_destroy(struct index_filter *index_filter)
{
    if (!index_filter)
        return;
    struct segment_answer *entry = index_filter->answers;
    HASH_CLEAR(hh, index_filter->answers);
    for (struct segment_answer *next; entry; entry = next) {
        next = entry->hh.next;
        free(entry->answer.ruled_out);
        free(entry);
    }
    index_query_destroy(index_filter->query);
    pthread_mutex_destroy(&index_filter->lock);
    free(index_filter);
}

uint64_t index_filter_index_bytes(struct index_filter *index_filter)
{
    uint64_t total = 0;
    pthread_mutex_lock(&index_filter->lock);
    for (const struct segment_answer *entry = index_filter->answers; entry; entry = entry->hh.next)
        total += entry->answer.bytes_read;
    pthread_mutex_unlock(&index_filter->lock);
    return total;
}

static int ask(void *context)
{
    const struct question *question = context;
    mapped_fetch((struct bytes){question->index.data, index_head_size(question->index)});
    return index_query_ask(question->query, question->entry->segment->vocab, question->index,
                           question->identity, &question->entry->answer);
}

/* Whatever goes wrong here only means that the segment is scanned. */
static struct segment_answer *add_answer(struct index_filter *index_filter,
                                         const struct text_segment *segment, struct bytes index,
                                         uint64_t identity)
{
    if (!index_filter->query && index_query_create(index_filter->need, &index_filter->query))
        return NULL;
    struct segment_answer *entry = calloc(1, sizeof *entry);
    if (!entry)
        return NULL;
    entry->segment = segment;
    HASH_ADD_PTR(index_filter->answers, segment, entry);
    if (!entry->hh.tbl) {
        free(entry);
        return NULL;
    }
    mapped_call(ask, &(struct question){index_filter->query, entry, index, identity});
    return entry;
}

static const struct index_answer *answer_for(struct index_filter *index_filter,
                                             const struct text_segment *segment)
{
    uint64_t identity;
    const struct bytes *index = segment->vocab ? text_segment_index(segment, &identity) : NULL;
    if (!index)
        return NULL;
    struct segment_answer *entry;
    pthread_mutex_lock(&index_filter->lock);
    HASH_FIND_PTR(index_filter->answers, &segment, entry);
    if (!entry)
        entry = add_answer(index_filter, segment, *index, identity);
    pthread_mutex_unlock(&index_filter->lock);
    return entry && entry->answer.count ? &entry->answer : NULL;
}

static inline const struct index_answer *answer_at(struct index_filter_cursor *cursor,
                                                   const struct text_block *block)
{
    if (cursor->segment != block->segment) {
        cursor->segment = block->segment;
        cursor->answer = answer_for(cursor->index_filter, block->segment);
    }
    return cursor->answer;
}

/* For a block that is about to be searched. One that has been verified is likely in memory. */
static void fetch_if_sparse(const struct index_answer *answer, const struct text_block *block)
{
    if (answer->kept <= answer->count / SPARSE_RATIO && block->stored_offset >= FRAME_SIZE_MAX &&
        !atomic_load_explicit(&block->verified, memory_order_relaxed))
        mapped_fetch((struct bytes){block->segment->base + block->stored_offset - FRAME_SIZE_MAX,
                                    block->stored_size + FRAME_SIZE_MAX});
}

bool index_filter_rules_out(struct index_filter_cursor *cursor, const struct text_block *block)
{
    const struct index_answer *answer = answer_at(cursor, block);
    if (!answer)
        return false;
    if (index_answer_rules_out(answer, block->stored_offset, &cursor->place))
        return true;
    fetch_if_sparse(answer, block);
    return false;
}

bool index_filter_rules_out_file(struct index_filter_cursor *cursor, const struct text_file *file)
{
    bool all_out = true, starts_line = true;
    uint64_t end = 0;
    for (size_t i = 0; i < file->piece_count; i++) {
        const struct text_piece *piece = &file->pieces[i];
        const struct text_block *block = piece->block;
        const struct index_answer *answer = block ? answer_at(cursor, block) : NULL;
        if (!answer || piece->plain_offset != end)
            return false;
        end += piece->size;
        bool ends_line = text_piece_ends_line(piece) || end == file->size;
        if (!starts_line || !ends_line || !text_piece_is_dense_lines(piece) ||
            !index_answer_rules_out(answer, block->stored_offset, &cursor->place)) {
            all_out = false;
            fetch_if_sparse(answer, block);
        }
        starts_line = ends_line;
    }
    return all_out && end == file->size;
}
