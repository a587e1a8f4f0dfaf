#include "fs/search/walk/index_filter.h"

#include "codec/search/index/query.h"
#include "codec/search/index/reader.h"
#include "fs/store/mapped.h"
#include "fs/store/snapshot.h"

#include <pthread.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#define HASH_NONFATAL_OOM 1
#include <uthash.h>

enum {
    /* With one block in this many left, reading them one by one beats reading ahead. */
    SPARSE_RATIO = 32,
    FRAME_SIZE_MAX = 32, /* of the record around a block, which its check reads too */
};

struct verdict {
    const struct text_volume *volume;
    struct index_answer answer;
    UT_hash_handle hh;
};

struct shortlist {
    const struct need *need;
    pthread_mutex_t lock; /* for all below; taken before the lexicon's */
    struct index_query *query;
    struct verdict *verdicts;
};

struct question {
    struct index_query *query;
    struct verdict *verdict;
    struct bytes index;
    uint64_t identity;
};

int shortlist_create(const struct need *need, struct shortlist **created)
{
    struct shortlist *shortlist = malloc(sizeof *shortlist);
    if (!shortlist)
        return -ENOMEM;
    *shortlist = (struct shortlist){.need = need, .lock = PTHREAD_MUTEX_INITIALIZER};
    *created = shortlist;
    return 0;
}

void shortlist_destroy(struct shortlist *shortlist)
{
    if (!shortlist)
        return;
    struct verdict *verdict = shortlist->verdicts;
    HASH_CLEAR(hh, shortlist->verdicts);
    for (struct verdict *next; verdict; verdict = next) {
        next = verdict->hh.next;
        free(verdict->answer.ruled_out);
        free(verdict);
    }
    index_query_destroy(shortlist->query);
    pthread_mutex_destroy(&shortlist->lock);
    free(shortlist);
}

uint64_t shortlist_index_bytes(struct shortlist *shortlist)
{
    uint64_t total = 0;
    pthread_mutex_lock(&shortlist->lock);
    for (const struct verdict *verdict = shortlist->verdicts; verdict; verdict = verdict->hh.next)
        total += verdict->answer.bytes_read;
    pthread_mutex_unlock(&shortlist->lock);
    return total;
}

/* Has exactly these mapped bytes read from the disk. Touching them instead would read them a page
 * at a time, or along with megabytes around them. */
static void fetch(const uint8_t *data, size_t size)
{
    size_t before = (uintptr_t)data % (size_t)getpagesize();
    madvise((void *)(data - before), before + size, MADV_WILLNEED);
}

static int ask(void *context)
{
    const struct question *question = context;
    fetch(question->index.data, index_head_size(question->index));
    return index_query_ask(question->query, question->verdict->volume->vocab, question->index,
                           question->identity, &question->verdict->answer);
}

/* Whatever goes wrong here only means that the volume is scanned. */
static struct verdict *add_verdict(struct shortlist *shortlist, const struct text_volume *volume,
                                   struct bytes index, uint64_t identity)
{
    if (!shortlist->query && index_query_create(shortlist->need, &shortlist->query))
        return NULL;
    struct verdict *verdict = calloc(1, sizeof *verdict);
    if (!verdict)
        return NULL;
    verdict->volume = volume;
    HASH_ADD_PTR(shortlist->verdicts, volume, verdict);
    if (!verdict->hh.tbl) {
        free(verdict);
        return NULL;
    }
    mapped_call(ask, &(struct question){shortlist->query, verdict, index, identity});
    return verdict;
}

static const struct index_answer *answer_for(struct shortlist *shortlist,
                                             const struct text_volume *volume)
{
    uint64_t identity;
    const struct bytes *index = volume->vocab ? volume_index(volume, &identity) : NULL;
    if (!index)
        return NULL;
    struct verdict *verdict;
    pthread_mutex_lock(&shortlist->lock);
    HASH_FIND_PTR(shortlist->verdicts, &volume, verdict);
    if (!verdict)
        verdict = add_verdict(shortlist, volume, *index, identity);
    pthread_mutex_unlock(&shortlist->lock);
    return verdict && verdict->answer.count ? &verdict->answer : NULL;
}

static inline const struct index_answer *answer_at(struct shortlist_cursor *cursor,
                                                   const struct text_block *block)
{
    if (cursor->volume != block->volume) {
        cursor->volume = block->volume;
        cursor->answer = answer_for(cursor->shortlist, block->volume);
    }
    return cursor->answer;
}

/* For a block that is about to be searched. One that has been verified is likely in memory. */
static void fetch_if_sparse(const struct index_answer *answer, const struct text_block *block)
{
    if (answer->kept <= answer->count / SPARSE_RATIO && block->stored_offset >= FRAME_SIZE_MAX &&
        !atomic_load_explicit(&block->verified, memory_order_relaxed))
        fetch(block->volume->base + block->stored_offset - FRAME_SIZE_MAX,
              block->stored_size + FRAME_SIZE_MAX);
}

bool shortlist_rules_out(struct shortlist_cursor *cursor, const struct text_block *block)
{
    const struct index_answer *answer = answer_at(cursor, block);
    if (!answer)
        return false;
    if (index_answer_rules_out(answer, block->stored_offset, &cursor->place))
        return true;
    fetch_if_sparse(answer, block);
    return false;
}

bool shortlist_rules_out_file(struct shortlist_cursor *cursor, const struct text_file *file)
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
        bool ends_line = (block->flags & TEXT_BLOCK_ENDS_LINE) || end == file->size;
        if (!starts_line || !ends_line || !text_piece_is_dense_block(piece) ||
            !index_answer_rules_out(answer, block->stored_offset, &cursor->place)) {
            all_out = false;
            fetch_if_sparse(answer, block);
        }
        starts_line = ends_line;
    }
    return all_out && end == file->size;
}
