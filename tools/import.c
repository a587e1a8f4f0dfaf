/* scdc import: builds a trained store from a directory or an archive, without mounting. */
#include "tools/command_line.h"
#include "tools/common/command.h"
#include "tools/common/optimizing.h"
#include "tools/common/progress.h"
#include "tools/glob_options.h"

#include "codec/train.h"
#include "tools/transfer/archives.h"
#include "tools/transfer/pack.h"
#include "tools/transfer/sample.h"
#include "tools/transfer/staging.h"

#include <fcntl.h>
#include <inttypes.h>
#include <signal.h>
#include <string.h>
#include <unistd.h>

static const char help[] =
    "Usage: scdc import [OPTION...] SOURCE STORE\n"
    "Build a new store from the contents of SOURCE, with a vocabulary trained on them.\n"
    "SOURCE is a directory, a zip file, or a tar file that may be compressed by gzip, zstd, xz\n"
    "or bzip2; - is an archive on standard input.\n"
    "\n"
    "  --index              also build a search index, and keep it up from then "
    "on\n" GLOB_OPTIONS_HELP "\n"
    "STORE must be missing or empty. Hard and symbolic links, special files, holes, owners,\n"
    "modes, times, POSIX ACLs and user.* attributes are kept; an archive's owners only for\n"
    "root. Whatever cannot be read or kept is named; the store then holds the rest, and the\n"
    "exit status is 2. SELinux labels are left out without a message. An import that fails or\n"
    "is interrupted leaves no store, nor does an archive that is cut short.\n";

static const struct command_syntax syntax = {
    .help = help,
    .options = {{"index", NULL}, GLOB_OPTIONS},
    .operands = "SOURCE and STORE",
    .operand_count = 2,
};

/* Its `stop` is set by a signal, and ends every step of the import. */
static struct optimize_job job;

static void interrupt(int number)
{
    (void)number;
    job.stop = true;
}

/* The first signal lets the import clean up; the second ends the process. */
static void catch_signals(void)
{
    static const int numbers[] = {SIGINT, SIGTERM, SIGHUP};
    struct sigaction action = {.sa_handler = interrupt,
                               .sa_flags = (int)(SA_RESETHAND | SA_RESTART)};
    for (size_t i = 0; i < sizeof numbers / sizeof *numbers; i++) {
        struct sigaction before;
        if (sigaction(numbers[i], NULL, &before) == 0 && before.sa_handler != SIG_IGN)
            sigaction(numbers[i], &action, NULL);
    }
}

static int fill_from_directory(const struct source *source, struct store *store,
                               uint64_t *omissions)
{
    struct sample_result sample;
    int code = sample_train(source, TRAIN_SAMPLE_MAX, &sample);
    if (!code && sample.vocab)
        code = store_adopt_vocab(store, sample.vocab, sample.text_size);
    if (!code)
        code = pack_tree(source, sample.data_size, store, omissions);
    if (!code && job.index) {
        progress_show("indexing", 0, 0);
        code = store_keep_index(store);
    }
    return code;
}

/* An archive may be a pipe, so it is read once: into the store as a mount would take it, with a
 * vocabulary that grows. Training comes afterwards. */
static int build_store(const struct source *source, const struct archives *archives,
                       const char *path, uint64_t *omissions)
{
    struct store *store;
    struct store_options options = {.access = STORE_CREATE, .unlogged = !archives};
    int code = command_open_store(path, options, &store);
    if (code)
        return code;
    code = archives ? archives->pack(source, path, store, omissions)
                    : fill_from_directory(source, store, omissions);
    if (!code && archives)
        code = optimizing_run(store, &job);
    progress_clear();
    if (!code && !job.stop)
        return store_close(store);
    store_abandon(store);
    return code ? code : -ECANCELED;
}

static int import(struct source *source, const struct archives *archives, const char *path)
{
    struct staging staging;
    struct error error;
    if (staging_begin(&staging, path, &error))
        return complain("%s", error.text);
    source->left_out = staging.status;
    uint64_t omissions = 0;
    int code = build_store(source, archives, staging.build_path, &omissions);
    if (code)
        staging_discard(&staging);
    else
        code = staging_publish(&staging);
    if (code)
        return complain("%s: no store was made: %s", path,
                        code == -ECANCELED             ? "interrupted"
                        : code == -EBADMSG && archives ? "the archive cannot be read"
                                                       : error_cause(code));
    if (omissions)
        return complain("%s: holds all of %s except as noted above (%" PRIu64 " in all)", path,
                        source->path, omissions);
    return 0;
}

static int open_and_import(const struct command_line *line, const struct search_options *globs,
                           const struct archives *archives)
{
    bool is_input = strcmp(line->operands[0], "-") == 0;
    struct source source = {.path = is_input ? "(standard input)" : line->operands[0],
                            .stop = &job.stop,
                            .globs = globs};
    if (is_input && isatty(STDIN_FILENO))
        return complain("an archive is not read from a terminal; redirect standard input");
    source.top = is_input ? dup(STDIN_FILENO)
                          : open(source.path, O_RDONLY | O_CLOEXEC | (archives ? 0 : O_DIRECTORY));
    if (source.top < 0)
        return complain("%s: %s", source.path, strerror(errno));
    job.index = command_line_value(line, "index");
    trail_raise_file_limit();
    catch_signals();
    int status = import(&source, archives, line->operands[1]);
    close(source.top);
    return status;
}

static int run(const struct command_line *line)
{
    const struct archives *archives = NULL;
    struct stat found;
    if (strcmp(line->operands[0], "-") == 0 ||
        (stat(line->operands[0], &found) == 0 && !S_ISDIR(found.st_mode))) {
        archives = archives_get(line->argv);
        if (!archives)
            return EXIT_TROUBLE;
    }
    struct search_options globs;
    int status = glob_options_parse(line, &globs);
    if (status)
        return status;
    status = open_and_import(line, &globs, archives);
    options_free(&globs);
    return status;
}

int command_import(int argc, char **argv)
{
    return command_line_run(argc, argv, &syntax, run);
}
