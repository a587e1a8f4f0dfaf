#include "fs/search/query/ranking.h"

#include "codec/search/query/bm25.h"

#include <pthread.h>
#include <stdlib.h>

struct ranking_candidate {
    const struct search_root *root;
    size_t node;
    bool damaged;
    uint64_t length;
    uint64_t frequencies[]; /* one for each term; 0 for those under NOT */
};

struct statistics {
    struct bm25_collection collection;
    uint64_t holders[EXPRESSION_TERMS_MAX];
    struct buffer candidates;
};

struct file_ranking {
    struct query *query;
    size_t candidate_size;
    pthread_mutex_t lock; /* for `total`, to which workers add as they end */
    struct statistics total;
};

struct ranking_worker {
    struct document document;
    struct statistics own;
    uint64_t frequencies[EXPRESSION_TERMS_MAX]; /* in the current file */
};

static void destroy_worker(void *context, void *opaque)
{
    struct file_ranking *ranking = context;
    struct ranking_worker *worker = opaque;
    struct statistics *total = &ranking->total, *own = &worker->own;
    pthread_mutex_lock(&ranking->lock);
    total->collection.documents += own->collection.documents;
    total->collection.words += own->collection.words;
    for (size_t i = 0; i < EXPRESSION_TERMS_MAX; i++)
        total->holders[i] += own->holders[i];
    buffer_put(&total->candidates, own->candidates.data, own->candidates.size);
    total->candidates.failed |= own->candidates.failed;
    pthread_mutex_unlock(&ranking->lock);
    buffer_free(&own->candidates);
    document_free(&worker->document);
    free(worker);
}

static int create_worker(void *context, struct walker *walker, void **created)
{
    struct file_ranking *ranking = context;
    struct ranking_worker *worker = calloc(1, sizeof *worker);
    if (!worker)
        return -ENOMEM;
    int status = document_init(&worker->document, ranking->query, walker);
    if (status)
        destroy_worker(ranking, worker);
    else
        *created = worker;
    return status;
}

static int holds(void *context, size_t term)
{
    struct ranking_worker *worker = context;
    struct document *document = &worker->document;
    if (document->query->expression.terms[term].negated)
        return document_holds(document, term);
    return (int)document_truth(document, worker->frequencies[term]);
}

/* Adds the open file to the statistics. Returns 1 if it has a term that scores, else 0. */
static int measure(struct ranking_worker *worker, uint64_t *length)
{
    struct document *document = &worker->document;
    const struct expression *expression = &document->query->expression;
    int status = document_length(document, length);
    for (size_t i = 0; i < expression->term_count && !status; i++)
        if (!expression->terms[i].negated)
            status = document_count(document, i, UINT64_MAX, &worker->frequencies[i]);
    if (status)
        return status;
    worker->own.collection.documents++;
    worker->own.collection.words += *length;
    bool scores = false;
    for (size_t i = 0; i < expression->term_count; i++) {
        worker->own.holders[i] += worker->frequencies[i] > 0;
        scores |= worker->frequencies[i] > 0;
    }
    return scores;
}

static int visit(void *opaque, const struct walk_part *part)
{
    struct ranking_worker *worker = opaque;
    const struct expression *expression = &worker->document.query->expression;
    if (!document_open(&worker->document, part))
        return 0;
    document_note_searched(&worker->document);
    struct ranking_candidate candidate = {.root = part->root, .node = part->node};
    int scores = measure(worker, &candidate.length);
    if (scores <= 0)
        return scores;
    int truth = expression_evaluate(expression, holds, worker);
    if (truth != TRUTH_YES)
        return truth < 0 ? truth : 0;
    candidate.damaged = worker->document.damaged;
    struct buffer *candidates = &worker->own.candidates;
    buffer_put(candidates, &candidate, sizeof candidate);
    buffer_put(candidates, worker->frequencies, expression->term_count * sizeof(uint64_t));
    return buffer_status(candidates);
}

static struct ranked_file score(const struct file_ranking *ranking,
                                const struct ranking_candidate *candidate)
{
    struct ranked_file file = {
        .root = candidate->root, .node = candidate->node, .damaged = candidate->damaged};
    double best = 0;
    for (size_t i = 0; i < ranking->query->expression.term_count; i++) {
        double share = bm25_term_score(ranking->total.collection, ranking->total.holders[i],
                                       candidate->frequencies[i], candidate->length);
        file.score += share;
        if (share > best) {
            best = share;
            file.best_term = i;
        }
    }
    return file;
}

int ranked_file_compare(const void *left, const void *right)
{
    const struct ranked_file *a = left, *b = right;
    if (a->root != b->root)
        return a->root < b->root ? -1 : 1;
    return (a->node > b->node) - (a->node < b->node);
}

static int best_first(const void *left, const void *right)
{
    const struct ranked_file *a = left, *b = right;
    int order = (a->score < b->score) - (a->score > b->score);
    return order ? order : ranked_file_compare(a, b);
}

static int score_all(const struct file_ranking *ranking, struct ranked_file **files, size_t *count)
{
    const struct buffer *candidates = &ranking->total.candidates;
    *count = candidates->size / ranking->candidate_size;
    *files = buffer_status(candidates) ? NULL : calloc(*count + 1, sizeof **files);
    if (!*files)
        return -ENOMEM;
    for (size_t i = 0; i < *count; i++)
        (*files)[i] =
            score(ranking, (const void *)(candidates->data + i * ranking->candidate_size));
    qsort(*files, *count, sizeof **files, best_first);
    return 0;
}

int ranking_run(struct query *query, size_t most, struct ranked_file **files, size_t *count)
{
    struct file_ranking ranking = {.query = query,
                                   .candidate_size =
                                       sizeof(struct ranking_candidate) +
                                       query->expression.term_count * sizeof(uint64_t),
                                   .lock = PTHREAD_MUTEX_INITIALIZER};
    struct walk_job job = {.create_worker = create_worker,
                           .destroy_worker = destroy_worker,
                           .visit = visit,
                           .context = &ranking};
    int status = walk_run(query->search, &job);
    if (!status)
        status = score_all(&ranking, files, count);
    if (!status && *count > most)
        *count = most;
    buffer_free(&ranking.total.candidates);
    pthread_mutex_destroy(&ranking.lock);
    return status;
}
