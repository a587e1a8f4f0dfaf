/* scdc import: builds a trained store from a directory, without mounting. */
#include "tools/command_line.h"
#include "tools/common/command.h"
#include "tools/common/progress.h"

#include "codec/train.h"
#include "fs/store/upkeep.h"
#include "tools/transfer/pack.h"
#include "tools/transfer/sample.h"
#include "tools/transfer/staging.h"

#include <fcntl.h>
#include <inttypes.h>
#include <signal.h>
#include <string.h>
#include <unistd.h>

static const char help[] =
    "Usage: scdc import [--index] DIR STORE\n"
    "Build a new store from the contents of DIR, with a vocabulary trained on them.\n"
    "\n"
    "  --index   also build a search index, and keep it up from then on\n"
    "\n"
    "STORE must be missing or empty. Hard and symbolic links, special files, holes, owners,\n"
    "modes, times, POSIX ACLs and user.* attributes are kept. Whatever cannot be read or kept\n"
    "is named; the store then holds the rest, and the exit status is 2. SELinux labels are\n"
    "left out without a message. An import that fails or is interrupted leaves no store.\n";

static const struct command_syntax syntax = {
    .help = help,
    .options = {{"index", NULL}},
    .operands = "DIR and STORE",
    .operand_count = 2,
};

/* Set by a signal. */
static atomic_bool interrupted;

static void interrupt(int number)
{
    (void)number;
    interrupted = true;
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

static int fill_store(const struct source *source, struct store *store, bool index,
                      uint64_t *omissions)
{
    struct sample_result sample;
    int code = sample_train(source, TRAIN_SAMPLE_MAX, &sample);
    if (!code && sample.vocab)
        code = store_adopt_vocab(store, sample.vocab, sample.text_size);
    if (!code)
        code = pack_tree(source, sample.data_size, store, omissions);
    if (!code && index) {
        progress_show("indexing", 0, 0);
        code = store_keep_index(store);
    }
    return !code && interrupted ? -ECANCELED : code;
}

static int build_store(const struct source *source, const char *path, bool index,
                       uint64_t *omissions)
{
    struct store *store;
    struct store_options options = {.access = STORE_CREATE, .unlogged = true};
    int code = command_open_store(path, options, &store);
    if (code)
        return code;
    code = fill_store(source, store, index, omissions);
    progress_clear();
    if (!code)
        return store_close(store);
    store_abandon(store);
    return code;
}

static int import(struct source *source, const char *path, bool index)
{
    struct staging staging;
    struct error error;
    if (staging_begin(&staging, path, &error))
        return complain("%s", error.text);
    source->left_out = staging.status;
    uint64_t omissions = 0;
    int code = build_store(source, staging.build_path, index, &omissions);
    if (code)
        staging_discard(&staging);
    else
        code = staging_publish(&staging);
    if (code)
        return complain("%s: no store was made: %s", path,
                        code == -ECANCELED ? "interrupted" : error_cause(code));
    if (omissions)
        return complain("%s: holds all of %s except as noted above (%" PRIu64 " in all)", path,
                        source->path, omissions);
    return 0;
}

static int run(const struct command_line *line)
{
    struct source source = {.path = line->operands[0], .stop = &interrupted};
    source.top = open(source.path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (source.top < 0)
        return complain("%s: %s", source.path, strerror(errno));
    trail_raise_file_limit();
    catch_signals();
    int status = import(&source, line->operands[1], command_line_value(line, "index"));
    close(source.top);
    return status;
}

int command_import(int argc, char **argv)
{
    return command_line_run(argc, argv, &syntax, run);
}
