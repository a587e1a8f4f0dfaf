#include "codec/search/candidates/spelled_answers.h"

#include "codec/search/index_answer.h"

#include <stdlib.h>

#define HASH_NONFATAL_OOM 1
#include <uthash.h>

struct answer_key {
    const struct text_segment *segment;
    const struct token_probe *probe;
};

struct spelled_answer {
    struct answer_key question;
    struct index_answer answer;
    bool has_index;
    UT_hash_handle hh;
};

void spelled_answers_free(struct spelled_answers *answers)
{
    struct spelled_answer *entry = answers->answers;
    HASH_CLEAR(hh, answers->answers);
    for (struct spelled_answer *next; entry; entry = next) {
        next = entry->hh.next;
        free(entry->answer.ruled_out);
        free(entry);
    }
    pthread_mutex_destroy(&answers->lock);
}

static struct spelled_answer *ask(struct spelled_answers *answers, struct answer_key question)
{
    struct spelled_answer *entry = calloc(1, sizeof *entry);
    if (!entry)
        return NULL;
    entry->question = question;
    HASH_ADD(hh, answers->answers, question, sizeof question, entry);
    if (!entry->hh.tbl) {
        free(entry);
        return NULL;
    }
    entry->has_index =
        question.segment->ask_spelled(question.segment, question.probe, &entry->answer);
    return entry;
}

/* NULL if there is no index, or no memory. */
static const struct spelled_answer *answer_to(struct spelled_answers *answers,
                                              struct answer_key question)
{
    struct spelled_answer *entry = NULL;
    if (question.segment->ask_spelled) {
        pthread_mutex_lock(&answers->lock);
        HASH_FIND(hh, answers->answers, &question, sizeof question, entry);
        if (!entry)
            entry = ask(answers, question);
        pthread_mutex_unlock(&answers->lock);
    }
    return entry && entry->has_index ? entry : NULL;
}

enum spelled_verdict spelled_answers_get(struct spelled_answers *answers,
                                         struct spelled_cursor *cursor,
                                         const struct token_probe *probe,
                                         const struct text_block *block)
{
    if (cursor->segment != block->segment || cursor->probe != probe)
        *cursor = (struct spelled_cursor){
            block->segment, probe, answer_to(answers, (struct answer_key){block->segment, probe}),
            0};
    if (!cursor->answer)
        return SPELLED_UNINDEXED;
    return index_answer_rules_out(&cursor->answer->answer, block->stored_offset, &cursor->place)
               ? SPELLED_ABSENT
               : SPELLED_POSSIBLE;
}
