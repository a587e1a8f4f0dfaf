#include "tests/support/scratch.h"

#include "tests/support/testing.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <ftw.h>
#include <malloc.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

enum {
    PROGRAM_SECONDS = 120
};

/* The directories that hold this process's scratch directories, once they exist. */
static struct path disk_root, memory_root;

struct path path_join(const char *directory, const char *name)
{
    struct path path;
    if (snprintf(path.text, sizeof path.text, "%s/%s", directory, name) >= (int)sizeof path.text)
        fail_now("path too long: %s/%s", directory, name);
    return path;
}

struct path program_path(const char *name)
{
    const char *build = getenv("SCDC_BUILD");
    return path_join(build ? build : "build", name);
}

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *place)
{
    (void)status, (void)kind, (void)place;
    remove(path);
    return 0;
}

void scratch_remove(const char *path)
{
    nftw(path, remove_entry, 16, FTW_DEPTH | FTW_PHYS | FTW_MOUNT);
}

static void remove_roots(void)
{
    scratch_remove(disk_root.text);
    scratch_remove(memory_root.text);
}

static struct path make_directory(const char *parent, const char *pattern)
{
    struct path path = path_join(parent, pattern);
    if (!mkdtemp(path.text) || chmod(path.text, 0755) != 0)
        fail_now("cannot make a directory in %s: %s", parent, strerror(errno));
    return path;
}

static struct path create_under(struct path *root, const char *parent)
{
    if (!root->text[0]) {
        *root = make_directory(parent, "scdc-test.XXXXXX");
        atexit(remove_roots);
    }
    return make_directory(root->text, "XXXXXX");
}

struct path scratch_create(void)
{
    const char *parent = getenv("TMPDIR");
    return create_under(&disk_root, parent ? parent : "/tmp");
}

struct path scratch_create_in_memory(void)
{
    prctl(PR_SET_THP_DISABLE, 1, 0, 0, 0);
#ifdef __GLIBC__
    mallopt(M_MMAP_THRESHOLD, 32 << 20);
    mallopt(M_TRIM_THRESHOLD, 256 << 20);
#endif
    return access("/dev/shm", W_OK) == 0 ? create_under(&memory_root, "/dev/shm")
                                         : scratch_create();
}

void file_write(const char *path, struct bytes contents)
{
    FILE *file = fopen(path, "we");
    if (!file || (contents.size && fwrite(contents.data, contents.size, 1, file) != 1) ||
        fclose(file) != 0)
        fail_now("cannot write %s: %s", path, strerror(errno));
}

/* Reads from the start, closes the file and leaves a NUL after the bytes. */
static void take_contents(int file, const char *name, struct buffer *out)
{
    buffer_clear(out);
    for (;;) {
        uint8_t *room = buffer_reserve(out, 65536);
        ssize_t got = room ? pread(file, room, 65536, (off_t)out->size) : -1;
        if (got < 0)
            fail_now("cannot read %s: %s", name, strerror(errno));
        if (got == 0) {
            *room = 0;
            break;
        }
        out->size += (size_t)got;
    }
    close(file);
}

void file_read(const char *path, struct buffer *out)
{
    int file = open(path, O_RDONLY | O_CLOEXEC);
    if (file < 0)
        fail_now("cannot open %s: %s", path, strerror(errno));
    take_contents(file, path, out);
}

void directory_copy(const char *from, const char *to)
{
    DIR *directory = opendir(from);
    if (!directory || mkdir(to, 0700) != 0)
        fail_now("cannot copy %s to %s: %s", from, to, strerror(errno));
    struct buffer contents = {0};
    for (const struct dirent *entry; (entry = readdir(directory));) {
        if (entry->d_name[0] == '.')
            continue;
        file_read(path_join(from, entry->d_name).text, &contents);
        file_write(path_join(to, entry->d_name).text, buffer_bytes(&contents));
    }
    buffer_free(&contents);
    closedir(directory);
}

uint64_t directory_size(const char *path)
{
    DIR *directory = opendir(path);
    if (!directory)
        fail_now("cannot list %s: %s", path, strerror(errno));
    uint64_t size = 0;
    for (const struct dirent *entry; (entry = readdir(directory));) {
        struct stat status;
        if (fstatat(dirfd(directory), entry->d_name, &status, 0) == 0 && S_ISREG(status.st_mode))
            size += (uint64_t)status.st_size;
    }
    closedir(directory);
    return size;
}

int program_run(const char *const *argv, struct buffer *out, struct buffer *err)
{
    int out_file = out ? memfd_create("out", MFD_CLOEXEC) : STDOUT_FILENO;
    int err_file = err ? memfd_create("err", MFD_CLOEXEC) : STDERR_FILENO;
    pid_t child = out_file < 0 || err_file < 0 ? -1 : fork();
    if (child == 0) {
        dup2(out_file, STDOUT_FILENO);
        dup2(err_file, STDERR_FILENO);
        alarm(PROGRAM_SECONDS);
        execvp(argv[0], (char *const *)argv);
        _exit(127);
    }
    int status;
    if (child < 0 || waitpid(child, &status, 0) != child)
        fail_now("cannot run %s: %s", argv[0], strerror(errno));
    if (out)
        take_contents(out_file, "standard output", out);
    if (err)
        take_contents(err_file, "standard error", err);
    const char *said = err ? (const char *)err->data : "";
    if (!WIFEXITED(status) || WEXITSTATUS(status) == 127 || strstr(said, "Sanitizer") ||
        strstr(said, "runtime error:"))
        fail_now("%s ended with wait status %#x: %s", argv[0], (unsigned)status, said);
    return WEXITSTATUS(status);
}
