#include "tools/transfer/trail.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <search.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

struct trail_mark {
    dev_t device;
    ino_t ino;
    _Alignas(uint64_t) uint8_t value[];
};

void trail_free(struct trail *trail)
{
    tdestroy(trail->marks, free);
    buffer_free(&trail->path);
    *trail = (struct trail){0};
}

const char *trail_path(const struct trail *trail)
{
    return trail->depth ? (const char *)trail->path.data : "";
}

const char *trail_joint(const struct trail *trail)
{
    return trail->depth ? "/" : "";
}

int trail_enter(struct trail *trail, const char *name)
{
    if (!buffer_reserve(&trail->path, strlen(name) + 2))
        return -ENOMEM;
    buffer_put_string(&trail->path, trail_joint(trail));
    buffer_put_string(&trail->path, name);
    trail->path.data[trail->path.size] = 0;
    trail->depth++;
    return 0;
}

void trail_leave(struct trail *trail)
{
    const uint8_t *slash = memrchr(trail->path.data, '/', trail->path.size);
    trail->path.size = slash ? (size_t)(slash - trail->path.data) : 0;
    trail->path.data[trail->path.size] = 0;
    trail->depth--;
}

static int compare_marks(const void *left, const void *right)
{
    const struct trail_mark *a = left, *b = right;
    if (a->device != b->device)
        return a->device < b->device ? -1 : 1;
    return (a->ino > b->ino) - (a->ino < b->ino);
}

int trail_mark(struct trail *trail, const struct stat *file, const void *value, size_t size)
{
    struct trail_mark *mark = malloc(sizeof *mark + size);
    if (!mark)
        return -ENOMEM;
    mark->device = file->st_dev;
    mark->ino = file->st_ino;
    memcpy(mark->value, value, size);
    struct trail_mark **slot = tsearch(mark, &trail->marks, compare_marks);
    if (!slot || *slot != mark)
        free(mark);
    return slot ? 0 : -ENOMEM;
}

const void *trail_recall(const struct trail *trail, const struct stat *file)
{
    struct trail_mark key = {file->st_dev, file->st_ino};
    struct trail_mark **slot = tfind(&key, &trail->marks, compare_marks);
    return slot ? (*slot)->value : NULL;
}

static int compare_bytewise(const void *left, const void *right)
{
    return strcmp(*(char *const *)left, *(char *const *)right);
}

static int read_names(DIR *directory, struct names *names)
{
    for (;;) {
        errno = 0;
        const struct dirent *entry = readdir(directory);
        if (!entry)
            return -errno;
        if (strcmp(entry->d_name, ".") == 0 || strcmp(entry->d_name, "..") == 0)
            continue;
        if (array_reserve(&names->items, &names->capacity, names->count + 1, sizeof(char *)))
            return -ENOMEM;
        names->items[names->count] = strdup(entry->d_name);
        if (!names->items[names->count++])
            return -ENOMEM;
    }
}

int trail_list(int dir, struct names *names)
{
    int copy = openat(dir, ".", O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    DIR *directory = copy < 0 ? NULL : fdopendir(copy);
    int code = directory ? read_names(directory, names) : -errno;
    if (directory)
        closedir(directory);
    else if (copy >= 0)
        close(copy);
    if (!code && names->count)
        qsort(names->items, names->count, sizeof(char *), compare_bytewise);
    return code;
}

void trail_free_names(struct names *names)
{
    while (names->count)
        free(names->items[--names->count]);
    free(names->items);
}

void trail_raise_file_limit(void)
{
    struct rlimit limit;
    if (getrlimit(RLIMIT_NOFILE, &limit) == 0) {
        limit.rlim_cur = limit.rlim_max;
        setrlimit(RLIMIT_NOFILE, &limit);
    }
}
