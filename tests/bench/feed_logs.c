/* feed_logs COUNT SECONDS TEXT DIR [THREAD...]: appends the lines of TEXT to COUNT logs in DIR,
 * evenly over SECONDS. Each log gets one stretch of TEXT, and is opened and closed for each line,
 * as by `>>`. A THREAD is a directory in /proc.
 *
 * Prints for each line how long it took, in microseconds, and 1 if a THREAD was at work just before
 * or after, or else 0.
 */
#include "codec/buffer.h"

#include <err.h>
#include <fcntl.h>
#include <inttypes.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <time.h>
#include <unistd.h>

static uint64_t now_us(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * 1000000 + (uint64_t)now.tv_nsec / 1000;
}

static struct bytes map_text(const char *path)
{
    int file = open(path, O_RDONLY);
    off_t size = file < 0 ? 0 : lseek(file, 0, SEEK_END);
    void *data = mmap(NULL, (size_t)size, PROT_READ, MAP_PRIVATE | MAP_POPULATE, file, 0);
    if (data == MAP_FAILED)
        err(1, "%s", path);
    close(file);
    return (struct bytes){data, (size_t)size};
}

static size_t line_end(struct bytes text, size_t offset)
{
    const uint8_t *newline = memchr(text.data + offset, '\n', text.size - offset);
    return newline ? (size_t)(newline - text.data) + 1 : text.size;
}

static void append(size_t log, struct bytes line)
{
    char name[32];
    snprintf(name, sizeof name, "%zu.log", log);
    int file = open(name, O_WRONLY | O_CREAT | O_APPEND, 0644);
    if (file < 0 || write(file, line.data, line.size) != (ssize_t)line.size || close(file))
        err(1, "%s", name);
}

/* Whether one of them runs or waits for the disk. */
static bool is_at_work(char *const *threads)
{
    bool works = false;
    for (; *threads && !works; threads++) {
        char text[PATH_MAX];
        snprintf(text, sizeof text, "%s/stat", *threads);
        int file = open(text, O_RDONLY);
        ssize_t size = file < 0 ? -1 : read(file, text, sizeof text);
        const char *name_end = size > 0 ? memrchr(text, ')', (size_t)size) : NULL;
        if (!name_end || close(file))
            err(1, "%s", *threads);
        works = name_end[2] == 'R' || name_end[2] == 'D';
    }
    return works;
}

int main(int argc, char **argv)
{
    size_t count = argc >= 5 ? strtoul(argv[1], NULL, 10) : 0;
    if (!count)
        errx(2, "usage: feed_logs COUNT SECONDS TEXT DIR [THREAD...]");
    uint64_t span_us = strtoul(argv[2], NULL, 10) * 1000000;
    struct bytes text = map_text(argv[3]);
    size_t *next = calloc(2 * count, sizeof *next), *end = next + count;
    if (!next || chdir(argv[4]))
        err(1, "%s", argv[4]);
    for (size_t i = 0; i < count; i++) {
        next[i] = i ? end[i - 1] : 0;
        end[i] = i + 1 < count ? line_end(text, text.size / count * (i + 1)) : text.size;
    }
    uint64_t start_us = now_us();
    for (size_t done = 0, i = 0; done < text.size; i = (i + 1) % count) {
        if (next[i] >= end[i])
            continue;
        uint64_t due_us = start_us + span_us * done / text.size, before_us = now_us();
        if (due_us > before_us + 1000)
            usleep((useconds_t)(due_us - before_us));
        struct bytes line = {text.data + next[i], line_end(text, next[i]) - next[i]};
        bool was_at_work = is_at_work(argv + 5);
        before_us = now_us();
        append(i, line);
        uint64_t delay_us = now_us() - before_us;
        printf("%" PRIu64 " %d\n", delay_us, was_at_work || is_at_work(argv + 5));
        next[i] += line.size;
        done += line.size;
    }
    free(next);
    return fflush(stdout) != 0;
}
