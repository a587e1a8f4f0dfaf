#include "fs/fuse/detach.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/wait.h>
#include <unistd.h>

static _Noreturn void await_child(pid_t child, int news)
{
    enum {
        SIGNALLED = 128
    };
    char ready;
    int status;
    if (read(news, &ready, 1) == 1)
        _exit(0);
    if (waitpid(child, &status, 0) < 0)
        _exit(SIGNALLED);
    _exit(WIFEXITED(status) ? WEXITSTATUS(status) : SIGNALLED + WTERMSIG(status));
}

int detach_begin(void)
{
    int ends[2];
    if (pipe2(ends, O_CLOEXEC) != 0)
        return -errno;
    pid_t child = fork();
    int result = child < 0 ? -errno : ends[1];
    if (child)
        close(ends[1]);
    if (child > 0)
        await_child(child, ends[0]);
    close(ends[0]);
    return result;
}

void detach_finish(int parent)
{
    setsid();
    int nothing = chdir("/") == 0 ? open("/dev/null", O_RDWR | O_CLOEXEC) : -1;
    for (int stream = STDIN_FILENO; nothing >= 0 && stream <= STDERR_FILENO; stream++)
        dup2(nothing, stream);
    if (nothing >= 0)
        close(nothing);
    dprintf(parent, "\n");
    close(parent);
}
