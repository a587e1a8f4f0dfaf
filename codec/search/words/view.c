#include "codec/search/words/view.h"

#include <stdlib.h>

enum {
    /* Decoding starts by walking from a step, so a little on each side comes almost free, and a
     * gap of a step's worth of text is as quickly decoded as skipped. */
    MARGIN = 112,
    GAP_MAX = 2 * BLOCK_STEP,
    READ_AHEAD_MAX = 8 * 1024,
};

int view_init(struct view *view, struct damage_log *log)
{
    *view = (struct view){.log = log, .plain = malloc(BLOCK_PLAIN_MAX)};
    return view->plain ? block_coder_create(&view->coder) : -ENOMEM;
}

void view_free(struct view *view)
{
    if (view->coder)
        block_coder_destroy(view->coder);
    free(view->plain);
}

int view_check(struct view *view, const struct text_piece *piece, int status)
{
    if (view_is_damage(status))
        damage_note(view->log, (struct damage){piece->plain_offset, piece->size, status});
    return status;
}

int view_open(struct view *view, const struct text_piece *piece)
{
    if (view->piece == piece)
        return 0;
    view->from = view->to = 0;
    int status = piece->block ? text_block_open(piece->block, &view->block) : 0;
    view->piece = status ? NULL : piece;
    return view_check(view, piece, status);
}

static int decode(struct view *view, uint32_t from, uint32_t to)
{
    const struct text_piece *piece = view->piece;
    if (from >= to)
        return 0;
    view->log->job->stats->decoded_bytes += to - from;
    return block_decode(view->coder, piece->block->segment->vocab, &view->block, piece->skip + from,
                        to - from, view->plain + from);
}

/* The longer the run that has been read on end, the further this reads ahead. */
static int extend(struct view *view, uint32_t from, uint32_t to)
{
    uint32_t size = view->piece->size, margin = view->block.kind == BLOCK_ZSTD ? size : MARGIN;
    uint32_t low = from > margin ? from - margin : 0;
    if (view->from == view->to || from > view->to + GAP_MAX || to + GAP_MAX < view->from)
        view->from = view->to = low;
    uint32_t run = view->to - view->from;
    uint32_t high = to + margin + (run < READ_AHEAD_MAX ? run : READ_AHEAD_MAX);
    int status = 0;
    if (from < view->from) {
        status = decode(view, low, view->from);
        view->from = low;
    }
    if (!status && to > view->to) {
        high = high < size ? high : size;
        status = decode(view, view->to, high);
        view->to = high;
    }
    if (status)
        view->from = view->to = 0;
    return view_check(view, view->piece, status);
}

int view_read(struct view *view, const struct text_piece *piece, uint32_t from, uint32_t to,
              const uint8_t **plain)
{
    *plain = piece->block ? view->plain : piece->plain;
    int status = view_open(view, piece);
    if (status || !piece->block || (from >= view->from && to <= view->to))
        return status;
    return extend(view, from, to);
}

/* The last step of the open dense block at or before a plain offset in it. */
static int step_before(const struct view *view, uint32_t plain_offset, struct block_position *step)
{
    struct dense_code code = vocab_code(view->piece->block->segment->vocab);
    uint32_t low = 0, high = (uint32_t)view->block.payload.size / BLOCK_STEP + 1;
    *step = (struct block_position){0};
    while (high - low > 1) {
        uint32_t middle = low + (high - low) / 2;
        struct block_position probe;
        int status = block_step_before(&view->block, code, middle * BLOCK_STEP, &probe);
        if (status)
            return status;
        if (probe.plain_offset <= plain_offset) {
            *step = probe;
            low = middle;
        } else {
            high = middle;
        }
    }
    return 0;
}

static int count_plainly(struct view *view, uint32_t from, uint32_t to, uint64_t *newlines)
{
    const uint8_t *plain;
    int status = view_read(view, view->piece, from, to, &plain);
    *newlines = status ? 0 : text_newlines_in((struct bytes){plain + from, to - from});
    return status;
}

/* Counts from the start of the open piece, which is a whole dense block. Decoding up to each line
 * instead makes -n take up to 1.4 times as long. */
static int count_by_steps(struct view *view, uint32_t to, uint64_t *newlines)
{
    *newlines = to ? view->block.newlines : 0;
    if (to == 0 || to == view->piece->size)
        return 0;
    struct block_position step;
    int status = view_check(view, view->piece, step_before(view, to, &step));
    if (!status)
        status = count_plainly(view, step.plain_offset, to, newlines);
    *newlines += step.newlines;
    return status;
}

int view_count_newlines(struct view *view, const struct text_piece *piece, uint32_t from,
                        uint32_t to, uint64_t *newlines)
{
    *newlines = 0;
    int status = view_open(view, piece);
    if (status)
        return status;
    if (!text_piece_is_dense_block(piece) || (from >= view->from && to <= view->to))
        return count_plainly(view, from, to, newlines);
    uint64_t before, through;
    status = count_by_steps(view, from, &before);
    if (!status)
        status = count_by_steps(view, to, &through);
    if (!status && through > before)
        *newlines = through - before;
    return status;
}
