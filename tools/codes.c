/* scdc codes: what a text costs under each of the word-based codes in the literature. */
#include "tools/codes/report.h"
#include "tools/command_line.h"
#include "tools/common/command.h"
#include "tools/common/progress.h"

#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    TEXT_MAX_MIB = 512, /* the baselines work in memory, with up to ten bytes for each of text */
    READ_SIZE = 1 << 20
};
#define TEXT_MAX ((size_t)TEXT_MAX_MIB << 20)
#define SEARCH_SECONDS 0.05

static const char help[] =
    "Usage: scdc codes [--json] [--search WORD] FILE...\n"
    "Show what the files, taken as one text, cost under each word-based code and zstd.\n"
    "Every figure comes from encoding, decoding and comparing. A FILE of - is standard\n"
    "input. A word is a run of ASCII letters and digits. The text may have 512 MiB.\n"
    "\n"
    "  --json         print one JSON object\n"
    "  --search WORD  also time the search for WORD in the byte codes\n";

static const struct command_syntax syntax = {
    .help = help,
    .options = {{"json", NULL}, {"search", "a word"}},
    .operands = "at least one file",
    .operand_count = 1,
    .takes_more = true,
};

static int read_to_end(int fd, struct buffer *text)
{
    struct stat file;
    if (fstat(fd, &file) == 0 && S_ISREG(file.st_mode) &&
        (uint64_t)file.st_size > TEXT_MAX - text->size)
        return -EFBIG;
    while (text->size <= TEXT_MAX) {
        uint8_t *room = buffer_reserve(text, READ_SIZE);
        if (!room)
            return -ENOMEM;
        ssize_t got = read(fd, room, READ_SIZE);
        if (got <= 0)
            return got ? -errno : 0;
        text->size += (size_t)got;
    }
    return -EFBIG;
}

static int append_file(const char *path, struct buffer *text)
{
    int fd = strcmp(path, "-") == 0 ? dup(STDIN_FILENO) : open(path, O_RDONLY | O_CLOEXEC);
    int status = fd < 0 ? -errno : read_to_end(fd, text);
    if (fd >= 0)
        close(fd);
    if (status == -EFBIG)
        return complain("%s: the text would exceed the limit of %d MiB", path, TEXT_MAX_MIB);
    return status ? complain("%s: %s", path, error_cause(status)) : 0;
}

static int measure_code(const struct code *code, struct bytes plain, struct code_cost *cost)
{
    struct coded coded = {0};
    struct buffer decoded = {0};
    double start = code_clock_seconds();
    int status = code_encode(code, plain, &coded);
    double middle = code_clock_seconds();
    if (!status)
        status = code_decode(code, &coded, &decoded);
    *cost = (struct code_cost){coded.text.size, coded.vocabulary.size, coded.s, middle - start,
                               code_clock_seconds() - middle};
    if (!status && !bytes_equal(buffer_bytes(&decoded), plain))
        status = -EDAMAGED;
    coded_free(&coded);
    buffer_free(&decoded);
    return status;
}

/* The entropy, and the searches. */
static int measure_words(struct bytes plain, struct codes_report *report)
{
    struct word_model model;
    int status = word_model_build(plain, &model);
    if (!status) {
        report->symbols = model.symbol_count;
        report->distinct_symbols = model.word_count;
        report->entropy_bytes = word_model_entropy(&model);
    }
    if (!status && report->word) {
        struct bytes word = bytes_of_string(report->word);
        status = code_search_all(&model, word, SEARCH_SECONDS, report->searches);
    }
    word_model_free(&model);
    return status;
}

static int measure(struct bytes plain, struct codes_report *report)
{
    if (!plain.size)
        return complain("there is no text to code: the files are empty");
    report->plain_bytes = plain.size;
    const char *step = "Counting words";
    int status = measure_words(plain, report);
    for (size_t i = 0; i < CODE_COUNT && !status; i++) {
        step = all_codes[i]->title;
        progress_show(step, i, CODE_COUNT);
        status = measure_code(all_codes[i], plain, &report->costs[i]);
    }
    progress_clear();
    if (status == -EDAMAGED)
        return complain("%s: the result differs from the text; this is a bug in scdc", step);
    return status ? complain("%s: %s", step, error_cause(status)) : 0;
}

static bool is_one_word(const char *text)
{
    const char *end = text;
    while (word_is_letter((uint8_t)*end))
        end++;
    return end > text && !*end;
}

static int run(const struct command_line *line)
{
    struct codes_report report = {.word = command_line_value(line, "search")};
    if (report.word && !is_one_word(report.word))
        return complain("--search takes one word of ASCII letters and digits, not '%s'",
                        report.word);

    struct buffer text = {0};
    int status = 0;
    for (int i = 0; i < line->operand_count && !status; i++)
        status = append_file(line->operands[i], &text);
    if (!status)
        status = measure(buffer_bytes(&text), &report);
    if (!status)
        (command_line_value(line, "json") ? codes_print_json : codes_print_table)(&report);
    buffer_free(&text);
    return status;
}

int command_codes(int argc, char **argv)
{
    return command_line_run(argc, argv, &syntax, run);
}
