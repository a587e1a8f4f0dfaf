/* optimize_small STORE: optimizes with segments so small that a small store counts as a large one,
 * and gets the indexes of one. */
#include "fs/store/upkeep.h"

#include <err.h>

int main(int argc, char **argv)
{
    struct store_options options = {.access = STORE_WRITE, .segment_size = 128 << 10};
    struct store *store;
    struct error error;
    if (argc != 2)
        errx(2, "usage: optimize_small STORE");
    if (store_open(argv[1], &options, &store, &error))
        errx(1, "%s", error.text);
    int result = store_optimize(store, &(struct optimize_job){0});
    int closing = store_close(store);
    if (result || closing)
        errx(1, "%s", error_cause(result ? result : closing));
    return 0;
}
