#include "tests/support/built_file.h"

#include "codec/search/bloom/filter.h"
#include "codec/search/traits.h"
#include "codec/train.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

struct bloom_budget built_file_bloom_budget;

struct built_block {
    struct text_block text; /* first, so that a piece's pointer leads here */
    struct text_segment segment;
    uint8_t *stored;
    bool damaged;
};

static void must(bool holds)
{
    if (!holds)
        abort();
}

static size_t least(size_t a, size_t b)
{
    return a < b ? a : b;
}

static struct built_block *block_of(const struct built_file *file, size_t piece)
{
    return (struct built_block *)file->pieces[piece].block;
}

void built_file_free(struct built_file *file)
{
    for (size_t i = 0; i < file->text.piece_count; i++) {
        struct built_block *block = block_of(file, i);
        if (!block)
            continue;
        bloom_filter_detach(&block->text.bloom);
        free(block->stored);
        free(block);
    }
    free(file->pieces);
    *file = (struct built_file){0};
}

struct vocab *built_file_train(struct bytes plain)
{
    struct trainer *trainer;
    struct vocab *vocab;
    must(trainer_create(&trainer) == 0);
    for (size_t at = 0, size; at < plain.size; at += size) {
        size = block_cut((struct bytes){plain.data + at, plain.size - at});
        must(trainer_add(trainer, (struct bytes){plain.data + at, size}) == 0);
    }
    must(trainer_finish(trainer, plain.size, NULL, &vocab) == 0);
    trainer_destroy(trainer);
    return vocab;
}

static void add_piece(struct built_file *file, struct text_piece piece)
{
    size_t count = file->text.piece_count;
    must(array_reserve(&file->pieces, &file->capacity, count + 1, sizeof piece) == 0);
    piece.plain_offset = file->text.size;
    file->pieces[count] = piece;
    file->text = (struct text_file){file->pieces, count + 1, file->text.size + piece.size};
}

static int verify(const struct text_block *block)
{
    return ((const struct built_block *)block)->damaged ? -EDAMAGED : 0;
}

static void add_block(struct built_file *file, struct block_coder *coder, struct vocab *vocab,
                      bool grow, struct bytes plain, size_t skip, size_t size)
{
    struct buffer stored = {0};
    struct block parsed;
    must(block_encode(coder, vocab, grow, plain, &stored) == 0);
    must(block_parse(buffer_bytes(&stored), &parsed) == 0);
    struct built_block *block = calloc(1, sizeof *block);
    must(block && (block->stored = malloc(stored.size)));
    memcpy(block->stored, stored.data, stored.size);
    block->segment = (struct text_segment){.base = block->stored,
                                           .vocab = vocab,
                                           .bloom_budget = &built_file_bloom_budget,
                                           .verify = verify};
    block->text.segment = &block->segment;
    block->text.stored_size = (uint32_t)stored.size;
    block->text.plain_size = (uint32_t)plain.size;
    block->text.flags = text_traits(plain);
    if (parsed.kind == BLOCK_DENSE)
        block->text.flags |= TEXT_BLOCK_DENSE;
    if (plain.data[plain.size - 1] == '\n')
        block->text.flags |= TEXT_BLOCK_ENDS_LINE;
    buffer_free(&stored);
    add_piece(file,
              (struct text_piece){.block = &block->text,
                                  .size = (uint32_t)size,
                                  .skip = (uint16_t)skip,
                                  .is_cut_at_lines = (!skip || plain.data[skip - 1] == '\n') &&
                                                     (skip + size == plain.size ||
                                                      plain.data[skip + size - 1] == '\n')});
}

void built_file_add_slice(struct built_file *file, struct vocab *vocab, bool grow,
                          struct bytes block, size_t skip, size_t size)
{
    struct block_coder *coder;
    must(block_coder_create(&coder) == 0);
    add_block(file, coder, vocab, grow, block, skip, size);
    block_coder_destroy(coder);
}

void built_file_add_text(struct built_file *file, struct vocab *vocab, bool grow,
                         struct bytes plain, size_t block_max)
{
    struct block_coder *coder;
    must(block_coder_create(&coder) == 0);
    for (size_t at = 0, size; at < plain.size; at += size) {
        size = least(block_max, plain.size - at);
        const uint8_t *newline = memrchr(plain.data + at, '\n', size);
        if (newline && at + size < plain.size)
            size = (size_t)(newline + 1 - plain.data) - at;
        add_block(file, coder, vocab, grow, (struct bytes){plain.data + at, size}, 0, size);
    }
    block_coder_destroy(coder);
}

void built_file_add_unflushed(struct built_file *file, struct bytes plain)
{
    for (size_t at = 0; at < plain.size; at += BLOCK_PLAIN_MAX)
        add_piece(file,
                  (struct text_piece){.plain = plain.data + at,
                                      .size = (uint32_t)least(BLOCK_PLAIN_MAX, plain.size - at)});
}

void built_file_add_hole(struct built_file *file, uint64_t size)
{
    file->text.size += size;
}

/* Moves on to the start of a line, or to the end. */
static size_t next_line(struct bytes plain, size_t at)
{
    while (at < plain.size && at > 0 && plain.data[at - 1] != '\n')
        at++;
    return at;
}

void built_file_add_edited(struct built_file *file, struct random *random, struct vocab *vocab,
                           struct bytes plain)
{
    for (size_t at = 0, size; at < plain.size; at += size) {
        size =
            least(1 + random_below(random, (size_t)2 << random_below(random, 14)), plain.size - at);
        size = random_below(random, 2) ? size : next_line(plain, at + size) - at;
        size = least(size, BLOCK_PLAIN_MAX / 2);
        struct bytes part = {plain.data + at, size};
        size_t before = least(at, random_below(random, 300));
        size_t after = least(plain.size - at - size, random_below(random, 300));
        switch (random_below(random, 6)) {
        case 0:
            built_file_add_unflushed(file, part);
            break;
        case 1:
            built_file_add_text(file, NULL, false, part, BLOCK_PLAIN_MAX);
            break;
        case 2:
            built_file_add_slice(file, vocab, false,
                                 (struct bytes){part.data - before, before + size + after}, before,
                                 size);
            break;
        default:
            built_file_add_text(file, vocab, true, part, 1 + size / 3);
        }
    }
}

uint8_t *built_file_stored(const struct built_file *file, size_t piece)
{
    return block_of(file, piece)->stored;
}

void built_file_damage(struct built_file *file, size_t piece)
{
    block_of(file, piece)->damaged = true;
    atomic_store(&block_of(file, piece)->text.verified, false);
}

void found_lines_print(const struct found_line *line, unsigned wanted, struct buffer *out)
{
    if (wanted & FIND_NUMBERS)
        buffer_printf(out, "%" PRIu64 ":", line->newlines_before + 1);
    if (wanted & FIND_OFFSETS)
        buffer_printf(out, "%" PRIu64 ":", line->plain_offset);
    if (wanted & FIND_TEXT)
        buffer_put(out, line->text.data, line->text.size);
    for (size_t i = 0; (wanted & FIND_SPANS) && i < line->span_count; i++)
        buffer_printf(out, "[%zu-%zu]", line->spans[i].start, line->spans[i].end);
    buffer_put_u8(out, '\n');
}

struct printer {
    struct buffer *out;
    unsigned wanted;
    uint64_t newlines_before; /* the job */
    const struct text_file *file;
    struct block_coder *coder;
};

/* The lines around one must be whole, and stand so in the file. */
static void check_around(const struct printer *printer, const struct found_line *line)
{
    struct bytes around = line->around;
    uint64_t start = line->plain_offset - (size_t)(line->text.data - around.data);
    uint8_t *stored = malloc(around.size);
    must(stored && text_read(printer->coder, printer->file, start, around.size, stored) == 0);
    must(memcmp(stored, around.data, around.size) == 0);
    must(text_starts_line(printer->coder, printer->file, start));
    free(stored);
}

static int print_line(void *context, const struct found_line *line)
{
    const struct printer *printer = context;
    struct found_line in_file = *line;
    if ((printer->wanted & FIND_WITH_CONTEXT) && line->around.size && line->around.size < 1000)
        check_around(printer, line);
    in_file.newlines_before += printer->newlines_before;
    found_lines_print(&in_file, printer->wanted, printer->out);
    return 0;
}

static void print_skipped(void *context, uint64_t plain_offset, uint64_t size, int cause)
{
    const struct printer *printer = context;
    buffer_printf(printer->out, "skipped %" PRIu64 "+%" PRIu64 " %s\n", plain_offset, size,
                  strerrorname_np(-cause));
}

int built_file_search(const struct built_file *file, struct finder *finder, unsigned wanted,
                      size_t pieces_per_job, struct found_lines *found)
{
    struct finder_worker *worker;
    struct block_coder *coder;
    must(finder->methods->create_worker(finder, NULL, &worker) == 0);
    must(block_coder_create(&coder) == 0);
    struct printer printer = {&found->printed, wanted, 0, &file->text, coder};
    struct find_job job = {.file = &file->text,
                           .wanted = wanted % FIND_COUNT_ONLY,
                           .context_lines = wanted & FIND_WITH_CONTEXT ? 2 : 0,
                           .line = wanted == FIND_COUNT_ONLY ? NULL : print_line,
                           .skipped = print_skipped,
                           .context = &printer,
                           .stats = &found->stats};
    int status = 0;
    for (size_t piece = 0; job.to < file->text.size && !status;) {
        uint64_t newlines = 0;
        if (wanted & FIND_NUMBERS)
            status = text_count_newlines(coder, &file->text, job.from, job.to, &newlines);
        printer.newlines_before += newlines;
        piece += least(pieces_per_job, file->text.piece_count - piece);
        job.from = job.to;
        job.to =
            piece < file->text.piece_count ? file->pieces[piece].plain_offset : file->text.size;
        if (!status)
            status = finder->methods->run(worker, &job);
        found->count += job.line_count;
    }
    block_coder_destroy(coder);
    finder->methods->destroy_worker(worker);
    return status;
}
