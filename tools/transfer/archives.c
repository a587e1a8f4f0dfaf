#include "tools/transfer/archives.h"

#include "tools/common/command.h"

#include <limits.h>
#include <stdlib.h>
#include <unistd.h>

#define PROGRAM "scdc-archive"

/* The one beside this program is of the same build, so it comes before any on the PATH. */
static void run_program(char *const *arguments)
{
    char path[PATH_MAX + sizeof PROGRAM];
    ssize_t size = readlink("/proc/self/exe", path, PATH_MAX);
    char *slash = size > 0 ? memrchr(path, '/', (size_t)size) : NULL;
    if (slash) {
        memcpy(slash + 1, PROGRAM, sizeof PROGRAM);
        execv(path, arguments);
    }
    if (!slash || errno == ENOENT)
        execvp(PROGRAM, arguments);
}

const struct archives *archives_get(char *const *argv)
{
    size_t count = 0;
    while (argv[count])
        count++;
    char **arguments = calloc(count + 2, sizeof *arguments), name[] = PROGRAM;
    if (arguments) {
        arguments[0] = name;
        memcpy(arguments + 1, argv, count * sizeof *argv);
        run_program(arguments);
    }
    complain("archives need the program " PROGRAM ", beside scdc or on the PATH: %s",
             strerror(errno));
    free(arguments);
    return NULL;
}
