/* Queries and --words on a whole store against the plain reference and the BM25 formula: as first
 * written, after edits, optimized, and with an index. */
#include "fs/search/search.h"
#include "fs/store/contents.h"
#include "tests/support/stores.h"
#include "tests/support/testing.h"
#include "tests/support/word_cases.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

enum {
    FILES = 16,
    LARGE_SIZE = 400 * 1024, /* the first file, which threads share */
    ROUNDS = 20,
};

struct collection {
    struct store *store;
    struct buffer contents[FILES];
    struct reference_text texts[FILES];
    size_t listed; /* by all queries, to show that they were no empty ones */
};

/* A query as it is written, and what the reference makes of it. */
struct trial {
    struct collection *collection;
    struct random *random;
    struct words_options words;
    bool ranked;
    struct buffer written;
    double scores[FILES];
};

static uint64_t ino_of(const struct collection *collection, size_t file)
{
    char name[8];
    snprintf(name, sizeof name, "f%02zu", file);
    return stores_find(collection->store, name);
}

static void fill(struct collection *collection, struct random *random)
{
    for (size_t i = 0; i < FILES; i++) {
        struct buffer *contents = &collection->contents[i];
        size_t size = i == 0 ? LARGE_SIZE : random_below(random, (size_t)2 << i);
        word_cases_text(random, size, WORD_CASES_SPACED, contents);
        char name[8];
        snprintf(name, sizeof name, "f%02zu", i);
        stores_put(collection->store, name, buffer_bytes(contents));
    }
}

/* Overwrites and punches holes anywhere, and leaves the last changes unflushed. */
static void edit(struct collection *collection, struct random *random)
{
    for (size_t round = 0; round < 40; round++) {
        size_t file = round % 2 ? 0 : random_below(random, FILES);
        struct buffer *contents = &collection->contents[file], change = {0};
        if (contents->size < 2)
            continue;
        size_t at = 1 + random_below(random, contents->size - 1), room = contents->size - at;
        size_t size = 1 + random_below(random, room < 300 ? room : 300);
        uint64_t ino = ino_of(collection, file);
        word_cases_text(random, size, WORD_CASES_SPACED, &change);
        if (round % 5 == 0) {
            memset(change.data, 0, size);
            assert_ok(store_punch(collection->store, ino, at, size));
        } else {
            assert_ok(store_write(collection->store, ino, at, (struct bytes){change.data, size}));
        }
        memcpy(contents->data + at, change.data, size);
        if (round < 36)
            assert_ok(store_flush(collection->store, ino));
        buffer_free(&change);
    }
}

static int keep_output(void *context, enum search_stream stream, struct bytes bytes)
{
    buffer_put_string(context, stream == SEARCH_OUTPUT ? "" : "message: ");
    buffer_put(context, bytes.data, bytes.size);
    return 0;
}

/* Runs what has been written, with `options`, and gives the output with a NUL after it. */
static struct buffer run(const struct trial *trial, struct search_options options)
{
    const struct words_options *words = &trial->words;
    struct buffer output = {0};
    options.patterns = trial->written;
    options.matching.ignore_case = words->ignore_case;
    options.max_count = OPTIONS_UNLIMITED;
    options.no_messages = true;
    options.binary = BINARY_AS_TEXT;
    options.words = (struct word_settings){.enabled = true, .matching = *words};
    buffer_put(&options.words.stopwords, words->stopwords.data, words->stopwords.size);
    struct search search = {.options = &options,
                            .caller = &(struct caller){.reads_all = true},
                            .sink = {keep_output, &output, false}};
    struct error error;
    if (search_run(&search, trial->collection->store, STORE_ROOT, &error))
        fail_now("%.*s%s", (int)trial->written.size, (const char *)trial->written.data, error.text);
    buffer_free(&options.words.stopwords);
    buffer_put_u8(&output, 0);
    return output;
}

static void add_scores(struct trial *trial, const size_t *frequencies)
{
    const struct reference_text *texts = trial->collection->texts;
    double holders = 0, average = 0;
    for (size_t i = 0; i < FILES; i++) {
        holders += frequencies[i] > 0;
        average += (double)texts[i].count / FILES;
    }
    for (size_t i = 0; i < FILES; i++) {
        double f = (double)frequencies[i], length = (double)texts[i].count;
        trial->scores[i] += log(1 + (FILES - holders + 0.5) / (holders + 0.5)) * f * 2.2 /
                            (f + 1.2 * (0.25 + 0.75 * length / average));
    }
}

static void write_phrase(struct trial *trial, struct reference_phrase *phrase)
{
    const struct reference_text *source = &trial->collection->texts[FILES - 1];
    word_cases_phrase(trial->random, source->count ? source : trial->collection->texts,
                      &trial->words, phrase, &trial->written);
}

/* These return a bit for each file that satisfies what they wrote. */

static unsigned write_term(struct trial *trial, bool negated)
{
    static struct reference_phrase phrase;
    size_t start = trial->written.size, frequencies[FILES];
    unsigned holders = 0;
    buffer_put_u8(&trial->written, '"');
    write_phrase(trial, &phrase);
    buffer_put_u8(&trial->written, '"');
    if (phrase.count == 1)
        trial->written.data[start] = trial->written.data[trial->written.size - 1] = ' ';
    for (size_t i = 0; i < FILES; i++) {
        struct reference_result result =
            reference_search(&trial->collection->texts[i], &phrase, 1, &trial->words);
        frequencies[i] = result.matches;
        holders |= (unsigned)(result.matches > 0) << i;
        free(result.extents);
    }
    if (!negated)
        add_scores(trial, frequencies);
    return holders;
}

static unsigned write_expression(struct trial *trial, unsigned depth, bool negated)
{
    static const char *const operators[] = {" AND ", " OR ", " NOT ", " ", " OR NOT "};
    if (depth == 0 || random_below(trial->random, 3) == 0)
        return write_term(trial, negated);
    size_t kind = random_below(trial->random, sizeof operators / sizeof *operators);
    bool inverts = strstr(operators[kind], "NOT");
    bool any = strstr(operators[kind], "OR") || (trial->ranked && !strcmp(operators[kind], " "));
    buffer_put_u8(&trial->written, '(');
    unsigned left = write_expression(trial, depth - 1, negated);
    buffer_put_string(&trial->written, operators[kind]);
    unsigned right = write_expression(trial, depth - 1, negated != inverts);
    buffer_put_u8(&trial->written, ')');
    right = inverts ? ~right : right;
    return any ? left | right : left & right;
}

static void expect_output(const struct trial *trial, struct buffer got, struct buffer wanted)
{
    buffer_put_u8(&wanted, 0);
    if (!bytes_equal(buffer_bytes(&got), buffer_bytes(&wanted)))
        fail_now("%.*sgot\n%.300s\nwanted\n%.300s", (int)trial->written.size,
                 (const char *)trial->written.data, (const char *)got.data,
                 (const char *)wanted.data);
    trial->collection->listed += got.size > 1;
    buffer_free(&got);
    buffer_free(&wanted);
}

static void check_boolean(struct trial *trial)
{
    unsigned satisfied = write_expression(trial, 2, false);
    buffer_put_u8(&trial->written, '\n');
    struct buffer wanted = {0};
    for (size_t i = 0; i < FILES; i++)
        if (satisfied >> i & 1)
            buffer_printf(&wanted, "f%02zu\n", i);
    expect_output(trial, run(trial, (struct search_options){.command = SEARCH_QUERY}), wanted);
}

static size_t best_of(const struct trial *trial, unsigned files)
{
    size_t best = FILES;
    for (size_t i = 0; i < FILES; i++)
        if ((files >> i & 1) && trial->scores[i] > (best < FILES ? trial->scores[best] : 0))
            best = i;
    return best;
}

static void check_ranked(struct trial *trial)
{
    trial->ranked = true;
    unsigned left = write_expression(trial, 2, false);
    buffer_put_u8(&trial->written, '\n');
    uint32_t most = 1 + (uint32_t)random_below(trial->random, FILES);
    struct buffer got =
        run(trial, (struct search_options){.command = SEARCH_QUERY, .rank = most, .json = true});
    const char *line = (const char *)got.data;
    for (size_t best; most > 0 && (best = best_of(trial, left)) < FILES; most--) {
        const char *path = strstr(line, "\"path\":\"f"), *score = strstr(line, "\"score\":");
        if (!path || !score)
            fail_now("%.*sf%02zu is missing", (int)trial->written.size,
                     (const char *)trial->written.data, best);
        size_t file = strtoul(path + strlen("\"path\":\"f"), NULL, 10);
        assert_true(file < FILES && (left >> file & 1));
        assert_true(fabs(trial->scores[file] - trial->scores[best]) < 1e-9);
        if (fabs(trial->scores[file] - strtod(score + strlen("\"score\":"), NULL)) > 1e-9)
            fail_now("%.*s%.60s, not %.12g", (int)trial->written.size,
                     (const char *)trial->written.data, line, trial->scores[file]);
        left &= ~(1U << file);
        line = strchrnul(line, '\n') + 1;
        trial->collection->listed++;
    }
    assert_string_equal(line, "");
    buffer_free(&got);
}

static void put_touched_lines(struct buffer *out, size_t file, struct bytes plain,
                              const struct reference_result *result)
{
    for (struct reference_line line = {0}; reference_next_line(plain, result, &line);) {
        buffer_printf(out, "f%02zu:%zu:", file, line.number);
        buffer_put(out, plain.data + line.span.start, line.span.end - line.span.start);
        buffer_put_u8(out, '\n');
    }
}

static void check_grep(struct trial *trial)
{
    static struct reference_phrase phrase;
    write_phrase(trial, &phrase);
    buffer_put_u8(&trial->written, '\n');
    struct buffer wanted = {0};
    for (size_t i = 0; i < FILES; i++) {
        struct reference_text *text = &trial->collection->texts[i];
        struct reference_result result = reference_search(text, &phrase, 1, &trial->words);
        put_touched_lines(&wanted, i, text->plain, &result);
        free(result.extents);
    }
    struct search_options options = {.command = SEARCH_GREP, .line_numbers = true};
    expect_output(trial, run(trial, options), wanted);
}

static void check_all(struct collection *collection, struct random *random)
{
    static void (*const checks[])(struct trial *) = {check_boolean, check_ranked, check_grep};
    for (size_t i = 0; i < FILES; i++)
        reference_text_init(&collection->texts[i], buffer_bytes(&collection->contents[i]));
    collection->listed = 0;
    for (size_t round = 0; round < ROUNDS; round++) {
        struct trial trial = {collection, random, .words = word_cases_options(random)};
        checks[round % 3](&trial);
        buffer_free(&trial.written);
    }
    assert_true(collection->listed > ROUNDS / 4);
    for (size_t i = 0; i < FILES; i++)
        reference_text_free(&collection->texts[i]);
}

static void answers_and_scores_do_not_depend_on_how_files_are_stored(void **state)
{
    (void)state;
    struct random random = random_seeded(1);
    struct collection collection = {.store = stores_create(NULL)};
    fill(&collection, &random);
    check_all(&collection, &random);
    edit(&collection, &random);
    check_all(&collection, &random);
    stores_optimize(collection.store, false);
    check_all(&collection, &random);
    stores_optimize(collection.store, true);
    check_all(&collection, &random);
    edit(&collection, &random);
    check_all(&collection, &random);
    assert_ok(store_close(collection.store));
    for (size_t i = 0; i < FILES; i++)
        buffer_free(&collection.contents[i]);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(answers_and_scores_do_not_depend_on_how_files_are_stored),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
