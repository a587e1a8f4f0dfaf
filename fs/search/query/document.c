#include "fs/search/query/document.h"

#include "codec/search/words/finder.h"

enum {
    ANSWERED = 1, /* from a question, to leave the rest of the file alone */
};

/* One question, put to the file or to each view of its converted text. */
struct document_question {
    struct document *document;
    struct index_filter_cursor *index_filter; /* NULL if no index can help */
    struct finder *finder;
    struct finder_worker **worker;
    int (*ask)(struct document_question *question, struct find_job *job);

    uint64_t count, enough;
    uint64_t newlines_before; /* the job's range */
    int (*take)(void *context, const struct found_line *line);
    void *take_context;
};

int document_init(struct document *document, struct query *query, struct walker *walker)
{
    *document = (struct document){.query = query, .walker = walker};
    for (size_t i = 0; i < query->expression.term_count; i++)
        document->terms[i].index_filter.index_filter = query->index_filters[i];
    int status = block_coder_create(&document->coder);
    input_init(&document->input, query->search, walker, document->coder);
    return status;
}

void document_free(struct document *document)
{
    struct query *query = document->query;
    search_stats_add(&query->totals, &document->stats);
    atomic_fetch_add(&query->totals.files, document->files);
    atomic_fetch_add(&query->totals.plain_bytes, document->plain_bytes);
    for (size_t i = 0; i < query->expression.term_count; i++)
        if (document->terms[i].worker)
            query->expression.terms[i].finder->methods->destroy_worker(document->terms[i].worker);
    if (document->word_counter)
        query->word_counter->methods->destroy_worker(document->word_counter);
    input_free(&document->input);
    if (document->coder)
        block_coder_destroy(document->coder);
}

bool document_open(struct document *document, const struct walk_part *part)
{
    document->part = part;
    document->damaged = false;
    document->reported_to = 0;
    return input_open(&document->input, part);
}

static void note_skipped(void *context, uint64_t plain_offset, uint64_t size, int cause)
{
    struct document *document = ((struct document_question *)context)->document;
    document->damaged = true;
    if (plain_offset + size <= document->reported_to)
        return;
    document->reported_to = plain_offset + size;
    walker_skipped(document->walker, document->part, plain_offset, size, cause);
}

static bool is_ruled_out(void *context, const struct text_block *block)
{
    return index_filter_rules_out(((struct document_question *)context)->index_filter, block);
}

static int ask_converted(struct document_question *question, struct find_job *job)
{
    struct document *document = question->document;
    const struct window *window = &document->input.window;
    int status = input_start(&document->input);
    while (!status && (status = input_slide(&document->input)) == 1) {
        job->file = &window->file;
        job->from = window->from;
        job->to = window->to;
        question->newlines_before = window->newlines_before;
        document->stats.decoded_bytes += window->to - window->from;
        status = question->ask(question, job);
    }
    document->damaged |= window->damaged || window->failure;
    return status;
}

static int ask_question(struct document_question *question)
{
    struct document *document = question->document;
    int status = *question->worker
                     ? 0
                     : question->finder->methods->create_worker(
                           question->finder, &document->query->search->stop, question->worker);
    struct find_job job = {.file = document->part->file,
                           .to = document->part->file->size,
                           .skipped = note_skipped,
                           .ruled_out = question->index_filter ? is_ruled_out : NULL,
                           .context = question,
                           .stats = &document->stats};
    if (!status)
        status = document->input.windowed ? ask_converted(question, &job)
                                          : question->ask(question, &job);
    if (!status && !question->count && input_may_be_utf8(&document->input)) {
        input_take_as_utf8(&document->input, true);
        status = ask_converted(question, &job);
        input_take_as_utf8(&document->input, false);
    }
    return status == ANSWERED ? 0 : status;
}

static struct document_question about_term(struct document *document, size_t term,
                                           int (*ask)(struct document_question *question,
                                                      struct find_job *job))
{
    return (struct document_question){.document = document,
                                      .index_filter = &document->terms[term].index_filter,
                                      .finder = document->query->expression.terms[term].finder,
                                      .worker = &document->terms[term].worker,
                                      .ask = ask};
}

static int ask_matches(struct document_question *question, struct find_job *job)
{
    uint64_t matches;
    int status =
        words_count_matches(*question->worker, job, question->enough - question->count, &matches);
    question->count += matches;
    return !status && question->count >= question->enough ? ANSWERED : status;
}

int document_count(struct document *document, size_t term, uint64_t enough, uint64_t *matches)
{
    struct document_question question = about_term(document, term, ask_matches);
    question.enough = enough;
    int status = ask_question(&question);
    *matches = question.count;
    return status;
}

int document_holds(void *context, size_t term)
{
    struct document *document = context;
    uint64_t matches;
    int status = document_count(document, term, 1, &matches);
    return status ? status : (int)document_truth(document, matches);
}

static int ask_words(struct document_question *question, struct find_job *job)
{
    uint64_t words;
    int status = words_count_all(*question->worker, job, &words);
    question->count += words;
    return status;
}

int document_length(struct document *document, uint64_t *words)
{
    struct document_question question = {.document = document,
                                         .finder = document->query->word_counter,
                                         .worker = &document->word_counter,
                                         .ask = ask_words};
    int status = ask_question(&question);
    *words = question.count;
    return status;
}

static int take_line(void *context, const struct found_line *line)
{
    struct document_question *question = context;
    struct found_line in_file = *line;
    in_file.newlines_before += question->newlines_before;
    int status = question->take(question->take_context, &in_file);
    return status ? status : ANSWERED;
}

static int ask_line(struct document_question *question, struct find_job *job)
{
    job->wanted = FIND_TEXT | FIND_NUMBERS | FIND_SPANS;
    job->line = take_line;
    return question->finder->methods->run(*question->worker, job);
}

int document_first_line(struct document *document, size_t term,
                        int (*take)(void *context, const struct found_line *line), void *context)
{
    struct document_question question = about_term(document, term, ask_line);
    question.take = take;
    question.take_context = context;
    return ask_question(&question);
}
