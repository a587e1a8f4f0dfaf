#include "codec/search/words/scan.h"

#include "codec/search/traits.h"

#include <stdlib.h>

enum {
    /* Not trying a filter that keeps losing saves a third of the time for a common phrase. */
    LOSSES_BEFORE_PAUSE = 4,
    PAUSE_BLOCKS = 32,
    BLOCKS_BEFORE_LITERALS = 16, /* decoding so many costs about as much as looking literals up */
    RUNS_ARE_TOKENS = TEXT_BLOCK_NO_CJK | TEXT_BLOCK_NORMAL,
    DECODED_PER_HIT = 256, /* about so many bytes cost as much to decode and split as one hit */
};

int scan_init(struct scan *scan, struct strategy *strategy, const atomic_bool *stop)
{
    *scan = (struct scan){.strategy = strategy, .reader.stop = stop};
    int status = stream_init(&scan->reader.stream, strategy->pattern);
    if (!status)
        status = view_init(&scan->reader.view, &scan->log);
    return status ? status : excerpt_init(&scan->excerpt, scan->reader.view.coder);
}

void scan_free(struct scan *scan)
{
    rank_walk_destroy(scan->walk);
    for (size_t i = 0; i < FILTER_KINDS; i++)
        candidate_worker_destroy(scan->scanners[i]);
    excerpt_free(&scan->excerpt);
    free(scan->single_word_memory.spans);
    free(scan->hits);
    free(scan->log.items);
    view_free(&scan->reader.view);
    stream_free(&scan->reader.stream);
}

void scan_start(struct scan *scan, struct find_job *job, struct match_range_sink sink)
{
    struct word_reader *reader = &scan->reader;
    scan->job = job;
    damage_start(&scan->log, job);
    scan->single_word = (struct single_word_sink){0};
    reader->file = job->file;
    reader->position = 0;
    reader->view.piece = NULL;
    stream_start(&reader->stream, sink);
    if (scan->knows_anchors)
        reader->stream.anchors = scan->strategy->anchors;
}

int scan_end(struct scan *scan, int status)
{
    if (!status)
        damage_send(&scan->log, UINT64_MAX);
    return status;
}

static bool has_traits(const struct text_piece *piece, unsigned wanted)
{
    const struct text_block *block = piece->block;
    unsigned flags = block ? block->flags : 0;
    if ((flags & TEXT_BLOCK_ASCII) || (block && (block->word_count_cache & SCAN_FOUND_NORMAL)))
        flags |= TEXT_BLOCK_NORMAL;
    return !(wanted & ~flags);
}

/* Whether each run is one token, and matches or not by itself. */
static bool goes_by_tokens(const struct scan *scan, const struct text_piece *piece)
{
    return !scan->strategy->pattern->crossings && has_traits(piece, RUNS_ARE_TOKENS);
}

static int find_marks(struct scan *scan, const struct text_block *block)
{
    if (scan->marks && scan->marks->vocab == block->segment->vocab)
        return 0;
    int status = strategy_marks(scan->strategy, block, scan->reader.stop, &scan->marks);
    return status || !scan->marks || scan->walk ? status : rank_walk_create(&scan->walk);
}

/* The bytes of a character that a block's edge cuts are separators to the block, but may be part of
 * a word to the file. */
static bool may_cut_character(const struct stream *stream, const struct text_piece *piece)
{
    return (piece->block->flags & TEXT_BLOCK_NOT_UTF8) &&
           (stream->unfinished.size || !piece_ends_line(piece));
}

/* Returns -ERANGE, having taken nothing, if the piece must be decoded instead. */
static int walk_ranks(struct scan *scan, const struct text_piece *piece)
{
    struct word_reader *reader = &scan->reader;
    if (!text_piece_is_dense_block(piece) || !goes_by_tokens(scan, piece) ||
        may_cut_character(&reader->stream, piece) || !stream_has_room(&reader->stream, piece->size))
        return -ERANGE;
    int status = find_marks(scan, piece->block);
    if (status)
        return status;
    if (!scan->marks || view_open(&reader->view, piece) ||
        rank_walk_prepare(scan->walk, reader->stream.pattern, scan->marks, &reader->view))
        return -ERANGE;
    reader->position = piece_end(piece);
    return rank_walk_run(scan->walk, &reader->stream);
}

/* Blocks of format 1 lack TEXT_BLOCK_NORMAL. For one that is decoded anyway, it is cheap to learn.
 */
static int decode_piece(struct word_reader *reader, const struct text_piece *piece)
{
    const struct view *view = &reader->view;
    int status = reader_visit(reader, piece->plain_offset, piece_end(piece));
    bool is_at_hand = !status && piece->block && piece->size == piece->block->plain_size &&
                      view->piece == piece && view->to - view->from == piece->size;
    if (is_at_hand && has_traits(piece, TEXT_BLOCK_NO_CJK) &&
        !has_traits(piece, TEXT_BLOCK_NORMAL) &&
        (text_traits((struct bytes){view->plain, piece->size}) & TEXT_BLOCK_NORMAL))
        piece->block->word_count_cache |= SCAN_FOUND_NORMAL;
    return status;
}

int scan_whole_piece(struct scan *scan, const struct text_piece *piece)
{
    struct word_reader *reader = &scan->reader;
    int status = reader_visit(reader, piece->plain_offset, piece->plain_offset);
    if (status || reader->position >= piece_end(piece))
        return status;
    status = walk_ranks(scan, piece);
    bool decoded = reader->position < piece_end(piece);
    strategy_note(scan->strategy, decoded ? USED_DECODING : USED_AUTOMATON);
    return decoded && status == -ERANGE ? decode_piece(reader, piece) : status;
}

static int learn_anchors(struct scan *scan, const struct vocab *vocab)
{
    struct strategy *strategy = scan->strategy;
    int status = strategy_choose_anchors(strategy, vocab);
    for (size_t i = 0; i < FILTER_KINDS && !status; i++)
        if (strategy->filters[i].scanner && !scan->scanners[i])
            status = candidate_worker_create(strategy->filters[i].scanner, &scan->scanners[i]);
    scan->knows_anchors = !status;
    if (!status)
        scan->reader.stream.anchors = strategy->anchors;
    return status;
}

/* Where a hit's text lies in the block. */
static int locate_hit(struct excerpt *excerpt, uint16_t coded_end, struct span *plain)
{
    size_t coded_start = codeword_start(excerpt->code, excerpt->block->payload.data, coded_end);
    struct bytes text = {0};
    int status = excerpt_choose(excerpt, coded_start, coded_end + 1U);
    if (!status)
        status = excerpt_decode(excerpt, &text);
    *plain =
        (struct span){excerpt->position.plain_offset, excerpt->position.plain_offset + text.size};
    return status;
}

/* Reading around one hit may turn the view, and its coder, to other blocks. So all are located
 * first. Returns -ERANGE if the block makes no sense. */
static int locate_hits(struct scan *scan, const struct candidate_hits *hits)
{
    const struct view *view = &scan->reader.view;
    if (array_reserve(&scan->hits, &scan->hit_capacity, hits->count, sizeof *scan->hits))
        return -ENOMEM;
    excerpt_open(&scan->excerpt, hits->plan->vocab, hits->plan->set.universe, &view->block, true);
    for (size_t i = 0; i < hits->count; i++) {
        int status = locate_hit(&scan->excerpt, hits->ends[i], &scan->hits[i]);
        if (status)
            return view_is_damage(status) ? -ERANGE : status;
    }
    return 0;
}

static bool filter_wins(struct scan *scan, const struct text_piece *piece, size_t hits,
                        bool single_word)
{
    enum hit_work work = single_word ? scan->single_word_work : HIT_READ;
    bool wins =
        strategy_prefers_filter(scan->strategy, hits, work, scan->reader.view.block.payload.size) ||
        (!goes_by_tokens(scan, piece) && hits <= piece->size / DECODED_PER_HIT);
    scan->filter_losses = wins ? 0 : scan->filter_losses + 1;
    if (scan->filter_losses >= LOSSES_BEFORE_PAUSE)
        scan->filter_pause = PAUSE_BLOCKS;
    return wins;
}

/* Returns -ERANGE if the piece had better be taken whole. */
static int find_hits(struct scan *scan, const struct text_piece *piece, struct candidate_hits *hits)
{
    struct view *view = &scan->reader.view;
    struct text_block *stored = piece->block;
    if (!stored || !(stored->flags & TEXT_BLOCK_DENSE) || view_open(view, piece))
        return -ERANGE;
    int status = scan->knows_anchors ? 0 : learn_anchors(scan, stored->segment->vocab);
    if (status)
        return status;
    if (scan->filter_pause) {
        scan->filter_pause--;
        return -ERANGE;
    }
    const struct anchor_filter *filters = scan->strategy->filters;
    size_t kind =
        has_traits(piece, filters[FILTER_BEST].need.traits) ? FILTER_BEST : FILTER_LITERAL;
    if (kind == FILTER_LITERAL && scan->strategy->pattern->strategy == WORDS_BY_COST &&
        scan->without_traits++ < BLOCKS_BEFORE_LITERALS)
        return -ERANGE;
    if (!scan->scanners[kind] || !candidate_scanner_takes(&view->block) ||
        !has_traits(piece, filters[kind].need.traits))
        return -ERANGE;
    status = candidate_scan(scan->scanners[kind], view->coder, stored, &view->block, hits);
    return view_is_damage(status) ? -ERANGE : status;
}

static int visit_hits(struct scan *scan, const struct text_piece *piece, size_t count)
{
    /* A slice's edge may cut a word, and leave one that the block does not hold. */
    int status = piece->skip ? reader_straddle(&scan->reader, piece->plain_offset) : 0;
    size_t low = piece->skip, high = low + piece->size;
    for (size_t i = 0; i < count && !status; i++) {
        size_t start = scan->hits[i].start > low ? scan->hits[i].start : low;
        size_t end = scan->hits[i].end < high ? scan->hits[i].end : high;
        if (start < end)
            status = reader_visit(&scan->reader, piece->plain_offset + start - low,
                                  piece->plain_offset + end - low);
    }
    return status;
}

static bool follows_directly(const struct text_file *file, size_t index)
{
    return index > 0 && index < file->piece_count &&
           piece_end(&file->pieces[index - 1]) == file->pieces[index].plain_offset;
}

/* Whether the piece is a dense block that shares no line with its neighbours or with a hole. */
static bool holds_whole_lines(const struct text_file *file, size_t index)
{
    const struct text_piece *piece = &file->pieces[index];
    return text_piece_is_dense_block(piece) &&
           (piece_ends_line(piece) || piece_end(piece) == file->size) &&
           (piece->plain_offset == 0 ||
            (follows_directly(file, index) && piece_ends_line(piece - 1)));
}

static bool is_single_word(const struct scan *scan, size_t index)
{
    const struct find_job *job = scan->job;
    const struct text_piece *piece = &job->file->pieces[index];
    return scan->single_word.take && !scan->strategy->pattern->spans_lines &&
           holds_whole_lines(job->file, index) && has_traits(piece, RUNS_ARE_TOKENS) &&
           piece->plain_offset < job->to;
}

/* The tracker may still hold a match from inside the last run before the block, which comes first.
 */
static int take_single_words(struct scan *scan, const struct single_word_block *block)
{
    int status = stream_skip(&scan->reader.stream);
    scan->reader.position = piece_end(scan->reader.view.piece);
    return status || !block->hits->count ? status
                                         : scan->single_word.take(scan->single_word.context, block);
}

static int read_around_hits(struct scan *scan, size_t index, size_t count)
{
    const struct text_file *file = scan->job->file;
    const struct text_piece *piece = &file->pieces[index];
    int status = visit_hits(scan, piece, count);
    bool may_cut_word = !piece_ends_line(piece) &&
                        (!text_piece_is_dense_block(piece) || follows_directly(file, index + 1));
    if (!status && may_cut_word)
        status = reader_straddle(&scan->reader, piece_end(piece));
    return status ? status : reader_drain(&scan->reader, piece_end(piece));
}

static int scan_piece(struct scan *scan, size_t index)
{
    const struct text_piece *piece = &scan->job->file->pieces[index];
    scan->job->stats->scanned_bytes += piece->block ? piece->block->stored_size : piece->size;
    struct candidate_hits hits = {0};
    struct single_word_block block = {scan->strategy->pattern, &scan->reader.view, &scan->excerpt,
                                      &hits, &scan->single_word_memory};
    int status = find_hits(scan, piece, &hits);
    bool single_word = !status && is_single_word(scan, index) && single_word_suffices(&block);
    if (!status && !filter_wins(scan, piece, hits.count, single_word))
        status = -ERANGE;
    if (!status && !single_word && hits.count)
        status = locate_hits(scan, &hits);
    if (status)
        return status == -ERANGE ? scan_whole_piece(scan, piece) : status;
    strategy_note(scan->strategy, USED_FILTER);
    return single_word ? take_single_words(scan, &block)
                       : read_around_hits(scan, index, hits.count);
}

/* An index speaks only of whole lines. */
static bool is_ruled_out(const struct scan *scan, size_t index)
{
    const struct find_job *job = scan->job;
    const struct text_piece *piece = &job->file->pieces[index];
    return job->ruled_out && holds_whole_lines(job->file, index) &&
           has_traits(piece, scan->strategy->index_need.traits) &&
           job->ruled_out(job->context, piece->block);
}

/* The index may go by other anchors than the filter. A match can then have the filter's anchor in
 * a piece that is ruled out, but it also reaches into one that is not. */
static int straddle_index_edge(struct scan *scan, uint64_t plain_offset)
{
    const struct strategy *strategy = scan->strategy;
    bool same = scan->knows_anchors && !strategy->pattern->crossings &&
                strategy->anchors == strategy->index_need.slots;
    return same || !strategy->pattern->reach ? 0 : reader_straddle(&scan->reader, plain_offset);
}

static int scan_pieces(struct scan *scan, size_t first, size_t end)
{
    const struct text_piece *pieces = scan->job->file->pieces;
    bool was_ruled_out = false;
    int status = 0;
    for (size_t i = first; i < end && !status; i++) {
        if (reader_is_stopped(&scan->reader))
            return -ECANCELED;
        bool ruled_out = is_ruled_out(scan, i);
        if (i > first && ruled_out != was_ruled_out)
            status = straddle_index_edge(scan, ruled_out ? piece_end(&pieces[i - 1])
                                                         : pieces[i].plain_offset);
        was_ruled_out = ruled_out;
        /* No other job need read a ruled out piece, so damage met in any piece is reported. */
        if (ruled_out) {
            scan->log.from = 0;
            scan->log.to = UINT64_MAX;
        } else if (!status) {
            status = scan_piece(scan, i);
        }
    }
    return status;
}

/* A match that overlaps the range has an anchor in one of its pieces, or crosses their ends. */
int scan_range(struct scan *scan, uint64_t first, uint64_t end)
{
    const struct text_file *file = scan->job->file;
    size_t first_piece = text_piece_at(file, first), end_piece = text_piece_at(file, end - 1);
    end_piece += end_piece < file->piece_count && file->pieces[end_piece].plain_offset < end;
    if (first_piece < end_piece && file->pieces[first_piece].plain_offset < first)
        first = file->pieces[first_piece].plain_offset;
    if (first_piece < end_piece && piece_end(&file->pieces[end_piece - 1]) > end)
        end = piece_end(&file->pieces[end_piece - 1]);
    scan->log.to = end > scan->log.to ? end : scan->log.to;

    bool phrases = scan->strategy->pattern->reach;
    int status = phrases && first > 0 ? reader_straddle(&scan->reader, first) : 0;
    if (!status)
        status = scan_pieces(scan, first_piece, end_piece);
    if (!status && phrases && end < file->size)
        status = reader_straddle(&scan->reader, end);
    return status ? status : reader_finish(&scan->reader);
}
