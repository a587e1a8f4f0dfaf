/* The finder of words against the plain reference, on seeded texts, layouts and phrases.
 *
 * The reference knows only words that stand apart. In other text, every layout and strategy must
 * agree with a scan of the plain bytes, which must find at least what the reference does. */
#include "codec/search/candidates/scanner.h"
#include "codec/search/source.h"
#include "codec/search/traits.h"
#include "codec/search/words/finder.h"
#include "codec/search/words/scan.h"
#include "tests/support/built_file.h"
#include "tests/support/testing.h"
#include "tests/support/word_cases.h"

#include <string.h>

enum {
    ALL = FIND_TEXT | FIND_NUMBERS | FIND_OFFSETS | FIND_SPANS,
    PHRASES_MAX = 3,
};

enum layout {
    LAYOUT_TRAINED, /* on all of the text, in blocks of the usual size */
    LAYOUT_GROWN,   /* trained on a little, in small blocks */
    LAYOUT_CUT,     /* dense blocks of a few words and slices of them, cut anywhere */
    LAYOUT_EDITED,  /* pieces of every kind, in both generations */
    LAYOUTS,
};

struct sample {
    struct buffer plain;
    struct reference_text text;
    struct vocab *trained, *grown;
    struct built_file files[LAYOUTS], unflushed;
    enum word_cases_kind kind;
};

struct query {
    struct words_options options;
    struct buffer patterns;
    unsigned wanted;
    struct buffer printed; /* as built_file_search prints it */
    uint64_t lines, matches;
};

static void add_cut(struct built_file *file, struct random *random, struct vocab *vocab,
                    struct bytes plain)
{
    for (size_t at = 0, size; at < plain.size; at += size) {
        size = 1 + random_below(random, 400);
        size = size < plain.size - at ? size : plain.size - at;
        size_t skip = at >= 5 && random_below(random, 3) == 0 ? 1 + random_below(random, 5) : 0;
        struct bytes block = {plain.data + at - skip, skip + size};
        built_file_add_slice(file, vocab, false, block, skip, size);
    }
}

static void add_stretch(struct sample *sample, struct random *random, struct bytes plain,
                        struct vocab *edited)
{
    built_file_add_text(&sample->files[LAYOUT_TRAINED], sample->trained, false, plain,
                        BLOCK_PLAIN_MAX);
    built_file_add_text(&sample->files[LAYOUT_GROWN], sample->grown, true, plain, 700);
    add_cut(&sample->files[LAYOUT_CUT], random, sample->trained, plain);
    built_file_add_edited(&sample->files[LAYOUT_EDITED], random, edited, plain);
}

/* Holes are punched into the text at any byte. */
static void make_sample(struct sample *sample, struct random *random, size_t size,
                        enum word_cases_kind kind)
{
    enum {
        STRETCHES = 4,
        HOLE_SIZE = 40
    };
    *sample = (struct sample){.kind = kind};
    word_cases_text(random, size / 2, WORD_CASES_SPACED, &sample->plain);
    for (size_t at = 0; kind != WORD_CASES_SPACED && at < size / 2; at++)
        if (sample->plain.data[at] == '\'')
            sample->plain.data[at] = '.'; /* so that blocks without CJK have dots too */
    word_cases_text(random, size / 2, kind, &sample->plain);
    struct bytes plain = {sample->plain.data, size};
    for (size_t i = 1; i < STRETCHES; i++)
        memset(sample->plain.data + i * (size / STRETCHES), 0, HOLE_SIZE);
    reference_text_init(&sample->text, plain);
    built_file_add_unflushed(&sample->unflushed, plain);
    sample->trained = built_file_train(plain);
    sample->grown = built_file_train((struct bytes){plain.data, size / 16});
    for (size_t i = 0; i < STRETCHES; i++) {
        size_t hole = i ? HOLE_SIZE : 0, start = i * (size / STRETCHES) + hole;
        for (size_t layout = 0; layout < LAYOUTS; layout++)
            built_file_add_hole(&sample->files[layout], hole);
        add_stretch(sample, random, (struct bytes){plain.data + start, size / STRETCHES - hole},
                    i % 2 ? sample->grown : sample->trained);
    }
}

static void free_sample(struct sample *sample)
{
    for (size_t i = 0; i < LAYOUTS; i++)
        built_file_free(&sample->files[i]);
    built_file_free(&sample->unflushed);
    vocab_destroy(sample->trained);
    vocab_destroy(sample->grown);
    reference_text_free(&sample->text);
    buffer_free(&sample->plain);
}

static bool is_blank(uint8_t byte)
{
    return byte == ' ' || byte == '\t' || byte == '\r';
}

/* The part of an extent in a line, without blanks at its ends. */
static void put_span(struct buffer *spans, struct bytes plain, struct span line, struct span extent)
{
    size_t start = extent.start > line.start ? extent.start : line.start;
    size_t end = extent.end < line.end ? extent.end : line.end;
    while (start < end && is_blank(plain.data[start]))
        start++;
    while (start < end && is_blank(plain.data[end - 1]))
        end--;
    if (start < end)
        buffer_put(spans, &(struct span){start - line.start, end - line.start}, sizeof line);
}

static void print_expected(struct bytes plain, const struct reference_result *result,
                           struct query *query)
{
    struct buffer spans = {0};
    for (struct reference_line touched = {0}; reference_next_line(plain, result, &touched);) {
        struct span line = touched.span;
        buffer_clear(&spans);
        for (size_t i = touched.first_extent;
             i < result->count && result->extents[i].start <= line.end; i++)
            put_span(&spans, plain, line, result->extents[i]);
        struct found_line found = {.plain_offset = line.start,
                                   .newlines_before = touched.number - 1,
                                   .text = {plain.data + line.start, line.end - line.start},
                                   .spans = (const struct span *)spans.data,
                                   .span_count = spans.size / sizeof line};
        found_lines_print(&found, query->wanted, &query->printed);
        query->lines++;
    }
    buffer_free(&spans);
}

static void make_query(struct query *query, struct random *random, struct sample *sample)
{
    struct reference_text *text = &sample->text;
    static struct reference_phrase phrases[PHRASES_MAX];
    *query = (struct query){.options = word_cases_options(random)};
    static const unsigned wants[] = {ALL, ALL, FIND_TEXT | FIND_SPANS, FIND_TEXT | FIND_NUMBERS,
                                     FIND_TEXT};
    query->wanted = wants[random_below(random, sizeof wants / sizeof *wants)];
    if (sample->kind != WORD_CASES_SPACED)
        query->wanted |= FIND_NUMBERS;
    size_t count = random_below(random, 5) ? 1 : PHRASES_MAX;
    for (size_t i = 0; i < count; i++) {
        word_cases_phrase(random, text, &query->options, &phrases[i], &query->patterns);
        buffer_put_u8(&query->patterns, '\n');
    }
    struct reference_result result = reference_search(text, phrases, count, &query->options);
    print_expected(text->plain, &result, query);
    query->matches = result.matches;
    free(result.extents);
}

/* A finder whose jobs have the strictest index there can be: a scan of each block for the need. */
static struct {
    struct finder_methods methods;
    const struct finder_methods *plain;
    struct candidate_worker *scanner;
    struct block_coder *coder;
    size_t blocks_ruled_out;
} indexed;

static bool rules_out(void *context, const struct text_block *stored)
{
    (void)context;
    struct block block;
    struct candidate_hits hits;
    assert_ok(text_block_open((struct text_block *)stored, &block));
    assert_ok(
        candidate_scan(indexed.scanner, indexed.coder, (struct text_block *)stored, &block, &hits));
    indexed.blocks_ruled_out += hits.count == 0;
    return hits.count == 0;
}

static int run_indexed(struct finder_worker *worker, struct find_job *job)
{
    job->ruled_out = rules_out;
    return indexed.plain->run(worker, job);
}

static void search_indexed(const struct built_file *file, struct finder *finder, unsigned wanted,
                           size_t pieces_per_job, struct found_lines *found)
{
    struct candidate_scanner *scanner;
    assert_ok(candidate_scanner_create(finder->methods->need(finder), &scanner));
    bool has_need = candidate_scanner_probes(scanner)->count > 0;
    assert_ok(candidate_worker_create(scanner, &indexed.scanner));
    assert_ok(block_coder_create(&indexed.coder));
    indexed.plain = finder->methods;
    indexed.methods = *finder->methods;
    indexed.methods.run = has_need ? run_indexed : indexed.plain->run;
    finder->methods = &indexed.methods;
    assert_ok(built_file_search(file, finder, wanted, pieces_per_job, found));
    finder->methods = indexed.plain;
    block_coder_destroy(indexed.coder);
    candidate_worker_destroy(indexed.scanner);
    candidate_scanner_destroy(scanner);
}

static void fail_on_damage(void *context, uint64_t plain_offset, uint64_t size, int cause)
{
    (void)context;
    fail_now("%zu bytes at %zu were skipped: %d", (size_t)size, (size_t)plain_offset, cause);
}

/* Of all words, or with `matches` of those that end a match. */
static uint64_t count_words(const struct built_file *file, struct finder *finder, bool matches)
{
    struct finder_worker *worker;
    struct find_stats stats = {0};
    struct find_job job = {
        .file = &file->text, .to = file->text.size, .skipped = fail_on_damage, .stats = &stats};
    uint64_t count;
    assert_ok(finder->methods->create_worker(finder, NULL, &worker));
    assert_ok(matches ? words_count_matches(worker, &job, UINT64_MAX, &count)
                      : words_count_all(worker, &job, &count));
    finder->methods->destroy_worker(worker);
    return count;
}

static void report_difference(const struct query *query, size_t layout, const struct buffer *got)
{
    const struct words_options *options = &query->options;
    const struct buffer *wanted = &query->printed;
    size_t line = 0;
    for (size_t i = 0; i < got->size && i < wanted->size && got->data[i] == wanted->data[i]; i++)
        line = got->data[i] == '\n' ? i + 1 : line;
    int got_size = (int)(got->size - line), wanted_size = (int)(wanted->size - line);
    fail_now("%.*s-i %d --fold %d -k %u costs %u/%u/%u word errors %u near %u stopwords %d, "
             "strategy %d, "
             "layout %zu\ngot    %.*s\nwanted %.*s",
             (int)query->patterns.size, (const char *)query->patterns.data, options->ignore_case,
             options->fold, options->errors, options->costs.insertion, options->costs.deletion,
             options->costs.substitution, options->word_errors, options->near,
             options->skip_stopwords, options->strategy, layout, got_size < 200 ? got_size : 200,
             got_size ? (const char *)got->data + line : "", wanted_size < 200 ? wanted_size : 200,
             wanted_size ? (const char *)wanted->data + line : "");
}

static void check(const struct sample *sample, size_t layout, const struct query *query,
                  struct random *random)
{
    const struct built_file *file = &sample->files[layout];
    struct finder *finder;
    struct error error;
    if (words_finder_create(buffer_bytes(&query->patterns), &query->options, &finder, &error))
        fail_now("%s", error.text);
    struct found_lines found = {0}, counted = {0};
    size_t pieces_per_job = random_below(random, 3) ? 1 + random_below(random, 5) : SIZE_MAX;
    if (random_below(random, 3))
        assert_ok(built_file_search(file, finder, query->wanted, pieces_per_job, &found));
    else
        search_indexed(file, finder, query->wanted, pieces_per_job, &found);
    if (!bytes_equal(buffer_bytes(&found.printed), buffer_bytes(&query->printed)))
        report_difference(query, layout, &found.printed);
    if (random_below(random, 4) == 0) {
        assert_ok(built_file_search(file, finder, FIND_COUNT_ONLY, pieces_per_job, &counted));
        assert_int_equal(counted.count, query->lines);
        assert_int_equal(count_words(file, finder, true), query->matches);
    }
    buffer_free(&found.printed);
    finder->methods->destroy(finder);
}

/* Both are as built_file_search prints them, with numbers. */
static void expect_same_lines_or_more(struct bytes more, const struct query *query)
{
    struct bytes rest = buffer_bytes(&query->printed), wanted, line;
    while (source_next_line(&rest, &wanted)) {
        unsigned long number = strtoul((const char *)wanted.data, NULL, 10);
        do {
            if (!source_next_line(&more, &line))
                fail_now("%.*smisses %.*s", (int)query->patterns.size,
                         (const char *)query->patterns.data, (int)wanted.size,
                         (const char *)wanted.data);
        } while (strtoul((const char *)line.data, NULL, 10) != number);
    }
}

/* Replaces what the reference expects by what the plain bytes give. False if the phrases are
 * refused, as when a mark has joined two of their words. */
static bool expect_as_in_plain_bytes(const struct sample *sample, struct query *query)
{
    struct finder *finder;
    struct found_lines found = {0};
    if (words_finder_create(buffer_bytes(&query->patterns), &query->options, &finder, NULL)) {
        assert_int_equal(sample->kind, WORD_CASES_TYPESET);
        return false;
    }
    assert_ok(built_file_search(&sample->unflushed, finder, query->wanted, SIZE_MAX, &found));
    if (sample->kind == WORD_CASES_UNSPACED)
        expect_same_lines_or_more(buffer_bytes(&found.printed), query);
    buffer_free(&query->printed);
    query->printed = found.printed;
    query->lines = found.count;
    query->matches = count_words(&sample->unflushed, finder, true);
    finder->methods->destroy(finder);
    return true;
}

static void compare(uint64_t seed, size_t size, enum word_cases_kind kind, size_t rounds)
{
    struct random random = random_seeded(seed);
    struct sample sample;
    make_sample(&sample, &random, size, kind);
    size_t selective = 0;
    indexed.blocks_ruled_out = 0;
    for (size_t round = 0; round < rounds; round++) {
        struct query query;
        make_query(&query, &random, &sample);
        query.options.fold = kind == WORD_CASES_TYPESET && round % 2;
        bool valid = kind == WORD_CASES_SPACED || expect_as_in_plain_bytes(&sample, &query);
        selective += query.lines > 0 && query.lines < size / 300; /* about one in ten */
        for (int strategy = WORDS_BY_COST; valid && strategy <= WORDS_AUTOMATON; strategy++) {
            query.options.strategy = (enum words_strategy)strategy;
            check(&sample, random_below(&random, LAYOUTS), &query, &random);
        }
        buffer_free(&query.patterns);
        buffer_free(&query.printed);
    }
    assert_true(selective > rounds / 8);
    assert_true(indexed.blocks_ruled_out > 0);
    free_sample(&sample);
}

static void every_strategy_and_layout_gives_the_reference_lines(void **state)
{
    (void)state;
    compare(1, 32 * 1024, WORD_CASES_SPACED, 120);
}

static void words_of_several_tokens_match_as_one(void **state)
{
    (void)state;
    compare(2, 32 * 1024, WORD_CASES_UNSPACED, 120);
}

static void marks_and_split_words_match_however_they_are_stored(void **state)
{
    (void)state;
    compare(5, 32 * 1024, WORD_CASES_TYPESET, 120);
}

static void blocks_of_format_1_match_before_and_after_their_form_is_learnt(void **state)
{
    (void)state;
    struct random random = random_seeded(6);
    struct sample sample;
    make_sample(&sample, &random, 32 * 1024, WORD_CASES_TYPESET);
    const struct built_file *file = &sample.files[LAYOUT_GROWN];
    for (size_t i = 0; i < file->text.piece_count; i++)
        file->pieces[i].block->flags &= (uint8_t)~TEXT_BLOCK_NORMAL;
    for (size_t round = 0; round < 40; round++) {
        struct query query;
        make_query(&query, &random, &sample);
        query.options.fold = round % 2;
        if (expect_as_in_plain_bytes(&sample, &query))
            check(&sample, LAYOUT_GROWN, &query, &random);
        buffer_free(&query.patterns);
        buffer_free(&query.printed);
    }
    size_t learnt = 0;
    for (size_t i = 0; i < file->text.piece_count; i++)
        learnt += (file->pieces[i].block->word_count_cache & SCAN_FOUND_NORMAL) != 0;
    assert_true(learnt > 0);
    free_sample(&sample);
}

static void full_blocks_give_the_reference_lines(void **state)
{
    (void)state;
    compare(3, 300 * 1024, WORD_CASES_SPACED, 20);
}

static void every_word_is_counted_once_and_again_from_memory(void **state)
{
    (void)state;
    struct random random = random_seeded(4);
    struct sample sample;
    make_sample(&sample, &random, 64 * 1024, WORD_CASES_UNSPACED);
    size_t count = 0;
    for (size_t i = 0; i < sample.text.count; i++) {
        struct span span = sample.text.words[i].span;
        /* Each CJK character is a word, and so is each string of other letters. */
        for (size_t at = span.start; at < span.end; at++)
            count += sample.plain.data[at] >= 0xe0 || at == span.start ||
                     (at >= span.start + 3 && sample.plain.data[at - 3] >= 0xe0);
    }
    for (size_t i = 0; i < 2 * (size_t)LAYOUTS; i++) {
        struct finder *finder;
        assert_ok(
            words_finder_create((struct bytes){0}, &(struct words_options){0}, &finder, NULL));
        assert_int_equal(count_words(&sample.files[i / 2], finder, false), count);
        finder->methods->destroy(finder);
    }
    free_sample(&sample);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_strategy_and_layout_gives_the_reference_lines),
        cmocka_unit_test(words_of_several_tokens_match_as_one),
        cmocka_unit_test(marks_and_split_words_match_however_they_are_stored),
        cmocka_unit_test(blocks_of_format_1_match_before_and_after_their_form_is_learnt),
        cmocka_unit_test(full_blocks_give_the_reference_lines),
        cmocka_unit_test(every_word_is_counted_once_and_again_from_memory),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
