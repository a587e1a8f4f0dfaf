/* scdc extract: copies files out of a store, without FUSE. */
#include "tools/command.h"

#include "tools/transfer/recover.h"
#include "tools/transfer/trail.h"
#include "tools/transfer/unpack.h"

#include <getopt.h>
#include <stdio.h>

static const char usage[] =
    "Usage: scdc extract [--overwrite] STORE DIR [PATH...]\n"
    "Copy a store's files, or only the PATHs, into DIR, without mounting it.\n"
    "\n"
    "      --overwrite  replace files that exist in DIR; otherwise they are named and kept\n"
    "  -h, --help       show this text\n"
    "\n"
    "DIR is created if it is missing. Each PATH is relative to the store's root, and is\n"
    "extracted to DIR/PATH. Links, special files, holes, modes, times and attributes are\n"
    "restored, and for root, owners. Nothing is written outside DIR. Damaged ranges are named\n"
    "and filled with zeros, and the exit status is then 1.\n";

/* Returns the exit status. */
static int extract(struct unpack_job job, char *const *paths, int path_count)
{
    struct wanted wanted = {0};
    int status = 0;
    for (int i = 0; i < path_count; i++) {
        struct error error;
        if (wanted_add(&wanted, job.store, paths[i], &error))
            status = complain("%s", error.text);
    }
    job.wanted = &wanted;
    if (path_count == 0 || wanted.count > 0)
        status = recover_worse(status, unpack_tree(&job));
    wanted_free(&wanted);
    return status;
}

int command_extract(int argc, char **argv)
{
    static const struct option options[] = {
        {"overwrite", no_argument, NULL, 'o'}, {"help", no_argument, NULL, 'h'}, {0}};
    struct unpack_job job = {0};
    for (int option; (option = getopt_long(argc, argv, "h", options, NULL)) != -1;) {
        if (option == 'h')
            return fputs(usage, stdout) < 0 ? EXIT_TROUBLE : 0;
        if (option != 'o')
            return complain("see 'scdc extract --help'");
        job.overwrite = true;
    }
    if (argc - optind < 2)
        return complain("extract takes a store and a directory; see 'scdc extract --help'");
    trail_raise_file_limit();
    int status = recover_open(argv[optind], &job.store);
    if (!job.store)
        return status;
    stat(argv[optind], &job.store_status);
    job.path = argv[optind + 1];
    status = recover_worse(status, extract(job, argv + optind + 2, argc - optind - 2));
    store_close(job.store);
    return status;
}
