/* The finder for grep's patterns: walks a job's pieces and picks the way to search each. */
#include "codec/search/lines/automaton_scan.h"
#include "codec/search/lines/coded_scan.h"
#include "codec/search/lines/plain_scan.h"

#include <stdlib.h>

enum {
    PIECES_AHEAD = 3
};

struct line_finder {
    struct finder base;
    const struct matcher *matcher;
    struct candidate_scanner *scanner;
    struct codeword_automaton *automaton;
};

struct line_worker {
    const atomic_bool *stop;
    struct line_report report;
    struct plain_scan plain;
    struct coded_scan *coded;
};

static void destroy_worker(struct finder_worker *opaque)
{
    struct line_worker *worker = (struct line_worker *)opaque;
    if (!worker)
        return;
    coded_scan_destroy(worker->coded);
    plain_scan_free(&worker->plain);
    line_report_free(&worker->report);
    free(worker);
}

static int create_worker(struct finder *base, const atomic_bool *stop, struct finder_worker **out)
{
    struct line_finder *finder = (struct line_finder *)base;
    struct line_worker *worker = calloc(1, sizeof *worker);
    if (!worker)
        return -ENOMEM;
    worker->stop = stop;
    worker->plain.report = &worker->report;
    int status = line_report_init(&worker->report, finder->matcher, stop);
    if (!status)
        status = coded_scan_create(finder->scanner, finder->automaton, &worker->report,
                                   matcher_need_is_exact(finder->matcher), &worker->coded);
    if (status) {
        destroy_worker((struct finder_worker *)worker);
        return status;
    }
    *out = (struct finder_worker *)worker;
    return 0;
}

static bool has_work_at(const struct line_worker *worker, uint64_t plain_offset)
{
    enum open_line_state state = worker->plain.line.state;
    return plain_offset < worker->report.job->to || state == OPEN_LINE_HELD ||
           state == OPEN_LINE_LOST;
}

static bool holds_whole_lines(const struct line_worker *worker, const struct text_piece *piece)
{
    return worker->plain.line.state == OPEN_LINE_NONE && text_piece_is_dense_lines(piece) &&
           (text_piece_ends_line(piece) ||
            piece->plain_offset + piece->size == worker->report.job->file->size);
}

static int search_piece(struct line_worker *worker, const struct text_piece *piece)
{
    if (!holds_whole_lines(worker, piece))
        return plain_scan_piece(&worker->plain, piece);
    const struct find_job *job = worker->report.job;
    if (job->ruled_out && job->ruled_out(job->context, piece->block))
        return 0;
    bool declined;
    int status = coded_scan_piece(worker->coded, piece, &declined);
    return declined ? plain_scan_piece(&worker->plain, piece) : status;
}

static void prefetch_piece(const struct line_worker *worker, const struct text_file *file,
                           size_t index)
{
    if (index < file->piece_count && file->pieces[index].block)
        coded_scan_prefetch(worker->coded, file->pieces[index].block);
}

static void prefetch(struct finder_worker *opaque, const struct text_file *file)
{
    for (size_t index = 0; index < PIECES_AHEAD; index++)
        prefetch_piece((const struct line_worker *)opaque, file, index);
}

static int run(struct finder_worker *opaque, struct find_job *job)
{
    struct line_worker *worker = (struct line_worker *)opaque;
    const struct text_file *file = job->file;
    line_report_start(&worker->report, job);
    plain_scan_start(&worker->plain);
    size_t index = job->from ? text_piece_at(file, job->from) : 0;
    for (uint64_t at = job->from; at < file->size;) {
        if (!has_work_at(worker, at))
            return 0;
        if (worker->stop && atomic_load_explicit(worker->stop, memory_order_relaxed))
            return -ECANCELED;
        uint64_t next = index < file->piece_count ? file->pieces[index].plain_offset : file->size;
        int status;
        if (at < next) {
            status = plain_scan_hole(&worker->plain, at, next - at);
            at = next;
        } else {
            prefetch_piece(worker, file, index + PIECES_AHEAD);
            at += file->pieces[index].size;
            status = search_piece(worker, &file->pieces[index++]);
        }
        if (status)
            return status;
    }
    return plain_scan_finish(&worker->plain);
}

static const struct need *need(const struct finder *base)
{
    return matcher_need(((const struct line_finder *)base)->matcher);
}

static const char *strategy(const struct finder *base)
{
    const struct line_finder *finder = (const struct line_finder *)base;
    if (codeword_automaton_is_used(finder->automaton))
        return "automaton on codewords";
    return candidate_scanner_probes(finder->scanner)->count ? "compressed scan" : "decode and scan";
}

static void destroy(struct finder *base)
{
    candidate_scanner_destroy(((struct line_finder *)base)->scanner);
    codeword_automaton_destroy(((struct line_finder *)base)->automaton);
    free(base);
}

int line_finder_create(const struct matcher *matcher, struct finder **finder)
{
    static const struct finder_methods methods = {
        .create_worker = create_worker,
        .destroy_worker = destroy_worker,
        .run = run,
        .prefetch = prefetch,
        .need = need,
        .strategy = strategy,
        .destroy = destroy,
    };
    struct line_finder *made = calloc(1, sizeof *made);
    if (!made)
        return -ENOMEM;
    int status = candidate_scanner_create(matcher_need(matcher), &made->scanner);
    if (!status)
        status = codeword_automaton_create(matcher, &made->automaton);
    if (status) {
        destroy(&made->base);
        return status;
    }
    made->base.methods = &methods;
    made->matcher = matcher;
    *finder = &made->base;
    return 0;
}
