#include "fs/search/query/boolean.h"

#include "fs/search/output/printer.h"
#include "fs/search/walk/survey.h"

#include <stdlib.h>

struct boolean_worker {
    struct document document;
    struct search_printer printer;
};

static void destroy_worker(void *context, void *opaque)
{
    (void)context;
    struct boolean_worker *worker = opaque;
    printer_free(&worker->printer);
    document_free(&worker->document);
    free(worker);
}

static int create_worker(void *context, struct walker *walker, void **created)
{
    static const struct palette no_colours;
    struct query *query = context;
    struct boolean_worker *worker = malloc(sizeof *worker);
    if (!worker)
        return -ENOMEM;
    worker->printer =
        (struct search_printer){.search = query->search, .palette = &no_colours, .walker = walker};
    int status = document_init(&worker->document, query, walker);
    if (status)
        destroy_worker(query, worker);
    else
        *created = worker;
    return status;
}

static int visit(void *opaque, const struct walk_part *part)
{
    struct boolean_worker *worker = opaque;
    struct document *document = &worker->document;
    struct search *search = document->query->search;
    if (!document_open(document, part))
        return 0;
    document_note_searched(document);
    int truth = expression_evaluate(&document->query->expression, document_holds, document);
    if (truth != TRUTH_YES)
        return truth < 0 ? truth : 0;
    atomic_store(&search->matched, true);
    atomic_store(&part->tally->count, 1);
    return 0;
}

static int conclude(void *opaque, const struct walk_part *part)
{
    struct boolean_worker *worker = opaque;
    const struct search *search = worker->document.query->search;
    if (!atomic_load(&part->tally->count))
        return 0;
    if (search->options->report == REPORT_NOTHING)
        return survey_is_under_way(search) ? 0 : -ECANCELED;
    printer_begin(&worker->printer, part);
    return print_name(&worker->printer);
}

int boolean_run(struct query *query)
{
    struct search *search = query->search;
    struct walk_job job = {.create_worker = create_worker,
                           .destroy_worker = destroy_worker,
                           .visit = visit,
                           .conclude = conclude,
                           .context = query,
                           .only_counts = true};
    int status = walk_run(search, &job);
    return search->options->report == REPORT_NOTHING && atomic_load(&search->matched) ? 0 : status;
}
