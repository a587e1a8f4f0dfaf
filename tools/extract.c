/* scdc extract: copies files out of a store, without FUSE. */
#include "tools/as_of.h"
#include "tools/command_line.h"
#include "tools/common/command.h"
#include "tools/glob_options.h"

#include "tools/transfer/archives.h"
#include "tools/transfer/recover.h"
#include "tools/transfer/trail.h"
#include "tools/transfer/unpack.h"

#include <unistd.h>

static const char help[] =
    "Usage: scdc extract [OPTION...] STORE DIR [PATH...]\n"
    "Copy a store's files, or only the PATHs, into DIR, without mounting it. If DIR is -,\n"
    "write them to standard output as a tar archive.\n"
    "\n"
    "  --as-of=DATE         take the files from the last snapshot up to DATE, which is\n"
    "                       YYYY-MM-DD, or that and HH:MM[:SS], in local time or with Z in UTC\n"
    "  --overwrite          replace files that exist in DIR; otherwise they are named and "
    "kept\n" GLOB_OPTIONS_HELP "\n"
    "DIR is created if it is missing. Each PATH is relative to the store's root, and is\n"
    "extracted to DIR/PATH. Links, special files, holes, modes, times, ACLs and attributes are\n"
    "restored, and for root, owners. Nothing is written outside DIR. Damaged ranges are named\n"
    "and filled with zeros, and the exit status is then 1.\n";

static const struct command_syntax syntax = {
    .help = help,
    .options = {{"overwrite", NULL}, {"as-of", "a date"}, GLOB_OPTIONS},
    .operands = "STORE and DIR",
    .operand_count = 2,
    .takes_more = true,
};

static int extract_to_directory(const struct command_line *line, const struct wanted *wanted)
{
    struct unpack_job job = {.store = wanted->store,
                             .wanted = wanted,
                             .path = line->operands[1],
                             .overwrite = command_line_value(line, "overwrite")};
    stat(line->operands[0], &job.store_status);
    trail_raise_file_limit();
    return unpack_tree(&job);
}

/* To an archive, if there are `archives`. Returns the exit status. */
static int extract(const struct command_line *line, const struct search_options *globs,
                   const struct archives *archives)
{
    struct wanted wanted = {.top = STORE_ROOT, .globs = globs};
    int status = recover_open(line->operands[0], &wanted.store);
    if (!wanted.store)
        return status;
    const char *date = command_line_value(line, "as-of");
    if (date && as_of_find(wanted.store, date, &wanted.top)) {
        store_close(wanted.store);
        return EXIT_TROUBLE;
    }
    for (int i = syntax.operand_count; i < line->operand_count; i++) {
        struct error error;
        if (wanted_add(&wanted, line->operands[i], &error))
            status = complain("%s", error.text);
    }
    if (line->operand_count == syntax.operand_count || wanted.count > 0)
        status = exit_status_worse(status, archives ? archives->unpack(&wanted)
                                                    : extract_to_directory(line, &wanted));
    wanted_free(&wanted);
    store_close(wanted.store);
    return status;
}

static int run(const struct command_line *line)
{
    const struct archives *archives = NULL;
    if (strcmp(line->operands[1], "-") == 0) {
        if (isatty(STDOUT_FILENO))
            return complain("an archive is not written to a terminal; redirect standard output");
        archives = archives_get(line->argv);
        if (!archives)
            return EXIT_TROUBLE;
    }
    struct search_options globs;
    int status = glob_options_parse(line, &globs);
    if (status)
        return status;
    status = extract(line, &globs, archives);
    options_free(&globs);
    return status;
}

int command_extract(int argc, char **argv)
{
    return command_line_run(argc, argv, &syntax, run);
}
