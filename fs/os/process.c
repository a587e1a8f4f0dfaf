#include "fs/os/process.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/utsname.h>
#include <unistd.h>
#include <xxhash.h>

void process_start(void)
{
    for (int stream = STDIN_FILENO; stream <= STDERR_FILENO; stream++)
        if (fcntl(stream, F_GETFD) < 0 &&
            open("/dev/null", stream == STDIN_FILENO ? O_WRONLY : O_RDONLY) < 0)
            open("/", O_PATH);
    sigset_t none;
    sigemptyset(&none);
    sigprocmask(SIG_SETMASK, &none, NULL);
    signal(SIGCHLD, SIG_DFL); /* if it is ignored, waitpid fails */
}

/* As a string, cut to fit; empty if the file cannot be read. */
static void read_text(const char *path, char *text, size_t capacity)
{
    int file = open(path, O_RDONLY | O_CLOEXEC);
    ssize_t size = file < 0 ? 0 : read(file, text, capacity - 1);
    text[size > 0 ? size : 0] = 0;
    if (file >= 0)
        close(file);
}

uint64_t process_system(void)
{
    char boot[64];
    struct stat pids;
    struct utsname names;
    read_text("/proc/sys/kernel/random/boot_id", boot, sizeof boot);
    if (!*boot || stat("/proc/self/ns/pid", &pids) != 0 || uname(&names) != 0)
        return 0;
    return XXH3_64bits_withSeed(names.nodename, strlen(names.nodename),
                                XXH3_64bits_withSeed(boot, strlen(boot), pids.st_ino));
}

bool process_may_be_alive(uint64_t pid)
{
    if (!pid || pid > INT32_MAX)
        return true;
    if (kill((pid_t)pid, 0) != 0 && errno == ESRCH)
        return false;
    char path[32], status[128];
    snprintf(path, sizeof path, "/proc/%d/stat", (int)pid);
    read_text(path, status, sizeof status);
    const char *name_end = strrchr(status, ')');
    return !name_end || strncmp(name_end, ") Z", 3) != 0;
}

/* Finds the next exclusive flock in /proc/locks. A line is "1: FLOCK  ADVISORY  WRITE PID
 * MAJOR:MINOR:INODE 0 EOF". The device is left out, since btrfs gives stat another. */
static bool next_lock(FILE *locks, uint64_t *pid, uint64_t *ino)
{
    for (char line[256]; locks && fgets(line, sizeof line, locks);) {
        const char *mode = strstr(line, ": FLOCK") ? strstr(line, "WRITE") : NULL;
        if (!mode)
            continue;
        *pid = strtoull(mode + strlen("WRITE"), NULL, 10);
        *ino = strtoull(strrchr(line, ':') + 1, NULL, 10);
        return true;
    }
    return false;
}

uint64_t process_holding_lock(int file)
{
    struct stat status;
    FILE *locks = fstat(file, &status) ? NULL : fopen("/proc/locks", "re");
    uint64_t holder = 0;
    for (uint64_t pid, ino; !holder && next_lock(locks, &pid, &ino);)
        holder = ino == status.st_ino ? pid : 0;
    if (locks)
        fclose(locks);
    return holder;
}

size_t process_lock_count(uint64_t holder)
{
    FILE *locks = fopen("/proc/locks", "re");
    size_t count = 0;
    for (uint64_t pid, ino; next_lock(locks, &pid, &ino);)
        count += pid == holder;
    if (locks)
        fclose(locks);
    return count;
}
