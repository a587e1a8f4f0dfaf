/* on_open DIR COMMAND...: holds up the first process that opens DIR until COMMAND has run, as an
 * automounter does. It prints a line once it is watching. Not every kernel has autofs. */
#include <err.h>
#include <fcntl.h>
#include <spawn.h>
#include <stdio.h>
#include <sys/fanotify.h>
#include <sys/wait.h>
#include <unistd.h>

static void mark(int watch, unsigned change, const char *directory)
{
    if (fanotify_mark(watch, change, FAN_OPEN_PERM | FAN_ONDIR, AT_FDCWD, directory) != 0)
        err(2, "cannot watch %s", directory);
}

int main(int argc, char **argv)
{
    if (argc < 3)
        errx(2, "usage: on_open DIR COMMAND...");
    int watch = fanotify_init(FAN_CLASS_CONTENT | FAN_CLOEXEC, O_RDONLY | O_CLOEXEC);
    if (watch < 0)
        err(2, "fanotify_init");
    mark(watch, FAN_MARK_ADD, argv[1]);
    dprintf(STDOUT_FILENO, "watching\n");

    struct fanotify_event_metadata event;
    if (read(watch, &event, sizeof event) != sizeof event)
        err(2, "cannot read the event");
    mark(watch, FAN_MARK_REMOVE, argv[1]);
    pid_t child;
    int status = 0;
    if (posix_spawnp(&child, argv[2], NULL, NULL, argv + 2, environ) != 0 ||
        waitpid(child, &status, 0) < 0 || status != 0)
        errx(1, "%s failed", argv[2]);
    /* Closing the watch lets the process go on. */
    return close(watch) != 0;
}
