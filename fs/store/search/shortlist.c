#include "fs/store/search/shortlist.h"

#include "codec/search/index/query.h"
#include "fs/store/mapped.h"
#include "fs/store/snapshot.h"

#include <pthread.h>
#include <stdlib.h>

#define HASH_NONFATAL_OOM 1
#include <uthash.h>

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

static int ask(void *context)
{
    const struct question *question = context;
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

bool shortlist_rules_out(struct shortlist_cursor *cursor, const struct text_block *block)
{
    if (cursor->volume != block->volume) {
        cursor->volume = block->volume;
        cursor->answer = answer_for(cursor->shortlist, block->volume);
    }
    return cursor->answer &&
           index_answer_rules_out(cursor->answer, block->stored_offset, &cursor->place);
}

bool shortlist_rules_out_file(struct shortlist_cursor *cursor, const struct text_file *file)
{
    uint64_t end = 0;
    for (size_t i = 0; i < file->piece_count; i++) {
        const struct text_piece *piece = &file->pieces[i];
        if (piece->plain_offset != end || !text_piece_is_dense_block(piece))
            return false;
        end += piece->size;
        if ((end < file->size && !(piece->block->flags & TEXT_BLOCK_ENDS_LINE)) ||
            !shortlist_rules_out(cursor, piece->block))
            return false;
    }
    return end == file->size;
}
