#include "tools/transfer/sample.h"

#include "codec/train.h"
#include "fs/store/cut.h"
#include "tools/common/progress.h"

#include <errno.h>
#include <search.h>
#include <stdlib.h>
#include <string.h>
#include <xxhash.h>

struct sampler {
    const struct source *source;
    uint64_t limit;
    uint64_t data_size;
    struct trainer *trainer;
    /* Every piece earns `rate` of its size, and is read when the credit covers it. */
    double rate, credit;
    uint64_t passed, read, text;
    bool skips_copies;
    void *seen;                         /* a tsearch tree of the hashes of pieces and of files */
    uint8_t piece[BLOCK_PLAIN_MAX + 1]; /* the extra byte shows that more follows */
};

static int compare_hashes(const void *left, const void *right)
{
    return memcmp(left, right, sizeof(uint64_t));
}

/* The store will keep equal blocks once, so the trainer sees them once. A wrong answer costs only
 * some compression. */
static bool was_seen(struct sampler *sampler, struct bytes bytes, uint64_t seed)
{
    uint64_t *hash = malloc(sizeof *hash);
    if (!hash)
        return false;
    *hash = XXH3_64bits_withSeed(bytes.data, bytes.size, seed);
    uint64_t **found = tsearch(hash, &sampler->seen, compare_hashes);
    if (found && *found == hash)
        return false;
    free(hash);
    return found != NULL;
}

/* Goes by its size and by a little of its middle, since a thin sample reads too few pieces to
 * meet them again. */
static bool is_copy(struct sampler *sampler, const struct source_entry *entry)
{
    enum {
        LOOK = 1024
    };
    uint64_t size = (uint64_t)entry->status.st_size;
    struct bytes middle = {sampler->piece, 0};
    return sampler->skips_copies && size >= 4 * (uint64_t)LOOK &&
           source_read(entry, size / 2, LOOK, sampler->piece, &middle.size) == 0 &&
           block_is_text(middle) && was_seen(sampler, middle, size);
}

/* Offers the piece that starts at `*offset`, and moves past it. */
static int offer_piece(struct sampler *sampler, const struct source_entry *entry, uint64_t *offset,
                       uint64_t end)
{
    size_t size = end - *offset < BLOCK_PLAIN_MAX ? (size_t)(end - *offset) : BLOCK_PLAIN_MAX;
    struct bytes piece = {sampler->piece, 0};
    bool wanted = sampler->trainer && sampler->text + size <= sampler->limit &&
                  sampler->credit + sampler->rate * (double)size >= (double)size;
    if (wanted && source_read(entry, *offset, size + (*offset + size < end), sampler->piece,
                              &piece.size) != 0)
        piece.size = 0;
    if (piece.size)
        size = piece.size = cut_first_block(piece);
    *offset += size;
    sampler->passed += size;
    sampler->credit += sampler->rate * (double)size - (wanted ? (double)size : 0);
    sampler->read += piece.size;
    if (!piece.size || !block_is_text(piece) || was_seen(sampler, piece, 0))
        return 0;
    sampler->text += piece.size;
    progress_show("sampling", sampler->passed, sampler->data_size);
    return trainer_add(sampler->trainer, piece);
}

static int visit(void *context, struct source_entry *entry)
{
    struct sampler *sampler = context;
    if (!S_ISREG(entry->status.st_mode) || trail_recall(entry->trail, &entry->status))
        return 0;
    int code = entry->status.st_nlink > 1 ? trail_mark(entry->trail, &entry->status, "", 1) : 0;
    if (is_copy(sampler, entry))
        return code;
    for (uint64_t offset = 0, end; !code && source_next_data(entry, &offset, &end);) {
        while (!code && offset < end)
            code = *sampler->source->stop ? -ECANCELED : offer_piece(sampler, entry, &offset, end);
    }
    return code;
}

static int walk(struct sampler *sampler)
{
    sampler->passed = sampler->read = sampler->text = 0;
    sampler->credit = 0;
    int code =
        source_walk(sampler->source, &(struct source_visitor){.visit = visit, .context = sampler});
    tdestroy(sampler->seen, free);
    sampler->seen = NULL;
    return code;
}

/* Takes a new sample, of a size that suits `text_size` bytes of text among the data. */
static int draw(struct sampler *sampler, uint64_t text_size)
{
    sampler->rate = text_size > sampler->limit ? (double)sampler->limit / (double)text_size : 1;
    if (sampler->trainer)
        trainer_destroy(sampler->trainer);
    sampler->trainer = NULL;
    int code = trainer_create(&sampler->trainer);
    return code ? code : walk(sampler);
}

static uint64_t estimate_text(const struct sampler *sampler)
{
    double share = sampler->read ? (double)sampler->text / (double)sampler->read : 0;
    return (uint64_t)(share * (double)sampler->passed + 0.5);
}

static int draw_and_train(struct sampler *sampler, struct sample_result *result)
{
    int code = walk(sampler); /* with no trainer yet, this only measures */
    result->data_size = sampler->passed;
    sampler->skips_copies = sampler->passed > sampler->limit;
    if (!code && sampler->skips_copies)
        code = walk(sampler);
    sampler->data_size = sampler->passed;
    if (!code)
        code = draw(sampler, sampler->data_size);
    /* Where most of the data is not text, the first sample is too thin. It still gives the better
     * estimate, since the second may be full before the walk ends. */
    uint64_t text_size = estimate_text(sampler);
    if (!code && sampler->rate < 1 && sampler->text < sampler->limit / 2)
        code = draw(sampler, text_size);
    result->text_size = text_size > sampler->text ? text_size : sampler->text;
    result->sample_size = sampler->text;
    if (code || !sampler->text)
        return code;
    progress_show("training", 0, 0);
    return trainer_finish(sampler->trainer, result->text_size, sampler->source->stop,
                          &result->vocab);
}

int sample_train(const struct source *source, uint64_t limit, struct sample_result *result)
{
    *result = (struct sample_result){0};
    struct sampler *sampler = calloc(1, sizeof *sampler);
    if (!sampler)
        return -ENOMEM;
    sampler->source = source;
    sampler->limit = limit;
    int code = draw_and_train(sampler, result);
    if (sampler->trainer)
        trainer_destroy(sampler->trainer);
    free(sampler);
    return code;
}
