/* Compares the output and exit status of scdc grep -aU with those of GNU grep -aU.
 *
 * Under each kernel, a store goes through the stages below. In each, most queries go straight to
 * the search engine, and the others through the command: with --store, and on a mount.
 * SCDC_TEST_QUERIES sets the number of queries, and SCDC_TEST_SEED picks others.
 */
#include "fs/search/search.h"
#include "tests/fs/search/grep/grep_fault.h"
#include "tests/support/mount.h"
#include "tests/support/patterns.h"
#include "tests/support/testing.h"
#include "tests/support/twins.h"

#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#define COUNT(items) (sizeof(items) / sizeof *(items))

static const char *const kernels[] = {"portable", "avx2", "avx512"};
static const char *const stages[] = {"fresh", "edited", "optimized", "indexed",
                                     "indexed and edited"};

enum route {
    ROUTE_ENGINE,
    ROUTE_STORE,
    ROUTE_MOUNT,
};

enum {
    USUAL_QUERIES = 270,
    STAGE_QUERIES_MAX = 400, /* longer runs start afresh with other files */
    DIFFERENCES_MAX = 10,
    ARGUMENTS_MAX = 40,
};

struct arguments {
    const char *items[ARGUMENTS_MAX];
    size_t count;
};

struct query {
    struct pattern_flags flags;
    struct arguments options; /* with the file of patterns */
    size_t file;              /* TWINS_COUNT for the directory of small files */
};

struct trial {
    struct random random;
    struct mount *mount;
    struct twins twins;
    struct path patterns_path;
    char *program;
    int home; /* the directory that the test started in */
    const char *stage;
    struct buffer patterns, wanted, got, messages;
    size_t compared, matched, differences;
};

static void add(struct arguments *arguments, const char *item)
{
    assert_true(arguments->count + 1 < ARGUMENTS_MAX);
    arguments->items[arguments->count++] = item;
}

static void add_all(struct arguments *arguments, const struct arguments *more)
{
    for (size_t i = 0; i < more->count; i++)
        add(arguments, more->items[i]);
}

static void choose_output(struct random *random, struct arguments *options)
{
    static const struct {
        const char *option;
        size_t percent;
    } choices[] = {
        {"-n", 35},
        {"-b", 25},
        {"-o", 22},
        {"-c", 15},
        {"-v", 12},
        {"--color=always", 12},
        {"-l", 4},
        {"-L", 4},
        {"-q", 2},
        {"-H", 6},
        {"-h", 6},
        {"-Z", 5},
        {"-m1", 4},
        {"-m7", 5},
        {"-A1", 6},
        {"-A0", 1},
        {"-B2", 6},
        {"-C3", 4},
        {"-s", 2},
        {"--include=*.txt", 3},
        {"--exclude=*.log", 3},
    };
    for (size_t i = 0; i < COUNT(choices); i++)
        if (random_below(random, 100) < choices[i].percent)
            add(options, choices[i].option);
}

static void make_query(struct trial *trial, struct query *query)
{
    struct random *random = &trial->random;
    size_t share = random_below(random, 100), source = random_below(random, TWINS_SMALL_COUNT);
    if (share < 6)
        source = share < 4 ? TWINS_LARGE : TWINS_LONG;
    while (trial->twins.contents[source].size == 0)
        source++;
    struct matcher_options matching;
    do {
        buffer_clear(&trial->patterns);
        patterns_random(random, buffer_bytes(&trial->twins.contents[source]), &matching,
                        &trial->patterns);
        /* Otherwise grep may take quadratic time on the long line. */
    } while (source == TWINS_LONG && (matching.syntax != MATCHER_FIXED || matching.ignore_case));
    file_write(trial->patterns_path.text, buffer_bytes(&trial->patterns));
    *query = (struct query){.flags = patterns_flags(&matching),
                            .file = share < 50 ? source : TWINS_COUNT};
    add(&query->options, query->flags.text);
    choose_output(random, &query->options);
    add(&query->options, "-f");
    add(&query->options, trial->patterns_path.text);
}

static int run_in(struct trial *trial, const char *directory, const struct arguments *command,
                  struct buffer *out)
{
    assert_ok(chdir(directory));
    int status = program_run(command->items, out, &trial->messages);
    assert_ok(fchdir(trial->home));
    return status;
}

/* grep -r reads a directory in no set order, so the files are listed. */
static int ask_grep(struct trial *trial, const struct query *query)
{
    struct arguments command = {{"grep"}, 1};
    add_all(&command, &query->options);
    for (size_t file = 0; file < TWINS_COUNT; file++)
        if (file == query->file || (query->file == TWINS_COUNT && file < TWINS_SMALL_COUNT))
            add(&command, twins_names[file]);
    return run_in(trial, trial->twins.plain.text, &command, &trial->wanted);
}

static int read_patterns(const char *path, struct buffer *contents)
{
    struct buffer file = {0};
    file_read(path, &file);
    buffer_put(contents, file.data, file.size);
    buffer_free(&file);
    return 0;
}

static int collect(void *context, enum search_stream stream, struct bytes bytes)
{
    if (stream == SEARCH_OUTPUT)
        buffer_put(context, bytes.data, bytes.size);
    return 0;
}

static int ask_engine(struct trial *trial, const struct arguments *arguments)
{
    struct search_options options = {0};
    struct caller caller = {.reads_all = true};
    struct search search = {
        .options = &options, .caller = &caller, .sink = {collect, &trial->got, false}};
    struct error error;
    buffer_clear(&trial->got);
    int status =
        options_from_command_line(SEARCH_GREP, arguments->count, (char *const *)arguments->items,
                                  read_patterns, &options, &error);
    if (!status)
        status = search_run(&search, trial->twins.store, STORE_ROOT, &error);
    options_free(&options);
    return status || search.troubled ? 2 : !search.matched;
}

static int ask_scdc(struct trial *trial, const struct query *query, enum route route)
{
    struct arguments command = {0};
    if (route != ROUTE_ENGINE)
        command = (struct arguments){{trial->program, "grep"}, 2};
    if (route == ROUTE_STORE) {
        add(&command, "--store");
        add(&command, trial->mount->store.text);
    }
    add_all(&command, &query->options);
    add(&command, query->file == TWINS_COUNT ? "small" : twins_names[query->file]);
    if (route == ROUTE_ENGINE)
        return ask_engine(trial, &command);
    return run_in(trial, route == ROUTE_MOUNT ? trial->mount->point.text : "/", &command,
                  &trial->got);
}

static void show(const char *label, const struct buffer *bytes, size_t from)
{
    size_t size = bytes->size - from;
    patterns_show(label, (struct bytes){size ? bytes->data + from : NULL, size});
}

static void compare(struct trial *trial, enum route route)
{
    static const char *const routes[] = {"engine", "--store", "mount"};
    struct query query;
    make_query(trial, &query);
    int wanted = ask_grep(trial, &query);
    if (wanted == 2 && strstr((const char *)trial->messages.data, "exceeded PCRE"))
        return; /* grep has no answer to compare with */
    int got = ask_scdc(trial, &query, route);
    size_t same = 0;
    while (same < trial->wanted.size && same < trial->got.size &&
           trial->wanted.data[same] == trial->got.data[same])
        same++;
    trial->compared++;
    trial->matched += wanted == 0;
    if (got == wanted && same == trial->wanted.size && same == trial->got.size)
        return;
    if (grep_is_at_fault(query.flags.text, trial->patterns_path.text))
        return;
    trial->differences++;
    print_error("query %zu (%s, %s) exits %d, grep %d:", trial->compared, trial->stage,
                routes[route], got, wanted);
    for (size_t i = 0; i + 2 < query.options.count; i++)
        print_error(" %s", query.options.items[i]);
    print_error(" %s\n", query.file == TWINS_COUNT ? "small" : twins_names[query.file]);
    show("patterns", &trial->patterns, 0);
    show("grep", &trial->wanted, same < 60 ? 0 : same - 60);
    show("scdc", &trial->got, same < 60 ? 0 : same - 60);
}

static void compare_many(struct trial *trial, enum route route, size_t count)
{
    for (size_t i = 0; i < count && trial->differences < DIFFERENCES_MAX; i++)
        compare(trial, route);
}

static void run_stage(struct trial *trial, size_t stage, size_t count)
{
    struct twins *twins = &trial->twins;
    twins->store =
        stores_open(trial->mount->store.text, (struct store_options){.access = STORE_CREATE});
    trial->stage = stages[stage];
    if (stage == 0)
        twins_fill(twins, &trial->random);
    else if (strstr(trial->stage, "edited"))
        twins_edit(twins, &trial->random);
    else
        stores_optimize(twins->store, strstr(trial->stage, "indexed"));
    size_t by_command = count / 20 < 4 ? (count < 24 ? count / 6 : 4) : count / 20;
    compare_many(trial, ROUTE_ENGINE, count - 2 * by_command);
    assert_ok(store_close(twins->store));
    compare_many(trial, ROUTE_STORE, by_command);
    mount_start(trial->mount, "noauto_optimize");
    compare_many(trial, ROUTE_MOUNT, by_command);
    mount_stop(trial->mount);
}

static void output_and_status_are_those_of_grep(void **state)
{
    const char *kernel = getenv("SCDC_KERNEL");
    struct trial trial = {.random = random_seeded(kernel ? 55 + strlen(kernel) : 55),
                          .mount = *state,
                          .program = realpath(program_path("scdc").text, NULL),
                          .home = open(".", O_PATH | O_CLOEXEC)};
    assert_true(trial.program && trial.home >= 0);
    mount_stop(trial.mount);
    trial.patterns_path = path_join(scratch_create_in_memory().text, "patterns");
    size_t left = (patterns_query_count(USUAL_QUERIES) - 1) / (COUNT(kernels) * COUNT(stages)) + 1;
    for (size_t count; left > 0 && trial.differences < DIFFERENCES_MAX; left -= count) {
        count = left < STAGE_QUERIES_MAX ? left : STAGE_QUERIES_MAX;
        scratch_remove(trial.mount->store.text);
        trial.twins = (struct twins){.plain = scratch_create_in_memory()};
        for (size_t stage = 0; stage < COUNT(stages); stage++)
            run_stage(&trial, stage, count);
        scratch_remove(trial.twins.plain.text);
        twins_free(&trial.twins);
    }
    print_message("%s: %zu queries, %zu with matches, %zu differences\n", kernel, trial.compared,
                  trial.matched, trial.differences);
    struct buffer *buffers[] = {&trial.patterns, &trial.wanted, &trial.got, &trial.messages};
    for (size_t i = 0; i < sizeof buffers / sizeof buffers[0]; i++)
        buffer_free(buffers[i]);
    free(trial.program);
    close(trial.home);
    assert_code((long)trial.differences, 0);
    assert_true(trial.matched >= trial.compared / 3);
}

/* A process chooses its kernel once, so each kernel gets a process. */
int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(output_and_status_are_those_of_grep, mount_setup,
                                        mount_teardown),
    };
    /* Only these two categories bear on grep's answers, and each one loaded slows its start. */
    unsetenv("LC_ALL");
    setenv("LANG", "C", 1);
    setenv("LC_CTYPE", "C.UTF-8", 1);
    setenv("LC_COLLATE", "C.UTF-8", 1);
    unsetenv("GREP_COLOR");
    unsetenv("GREP_COLORS");
    int failures = 0;
    for (size_t i = 0; i < COUNT(kernels); i++) {
        int status;
        pid_t child = fork();
        if (child == 0) {
            setenv("SCDC_KERNEL", kernels[i], 1);
            return cmocka_run_group_tests_name(kernels[i], tests, NULL, NULL);
        }
        failures += child < 0 || waitpid(child, &status, 0) != child || status != 0;
    }
    return failures;
}
