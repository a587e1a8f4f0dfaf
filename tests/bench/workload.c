/* The parts of the benchmark that a shell would do too slowly.
 *
 *   workload zstd-size LEVEL DIR        print the size of DIR's files under zstd in 128 KiB blocks
 *   workload evict DIR                  drop DIR's clean, unmapped files from the page cache
 *   workload log SIZE                   print SIZE bytes or so of log lines full of unique ids
 *   workload files COUNT DIR            make small files, a tenth of them in one directory
 *   workload overwrite COUNT SEED FILE TEXT   copy random 4 KiB pieces of TEXT into FILE, and sync
 */
#include "fs/os/pool.h"
#include "tests/support/random.h"

#include <err.h>
#include <fcntl.h>
#include <ftw.h>
#include <inttypes.h>
#include <limits.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#include <zstd.h>

enum {
    ZSTD_BLOCK = 128 * 1024,
    PAGE = 4096,
    FILES_PER_DIRECTORY = 1000
};

struct piece {
    char *path;
    off_t offset;
};

/* nftw passes no context. */
static struct {
    struct piece *pieces;
    size_t count, capacity;
    int level;
    _Atomic uint64_t packed_size;
} tree;

static int open_or_exit(const char *path, int flags)
{
    int fd = open(path, flags, 0644);
    if (fd < 0)
        err(1, "%s", path);
    return fd;
}

static void walk(const char *directory,
                 int (*visit)(const char *, const struct stat *, int, struct FTW *))
{
    if (nftw(directory, visit, 64, FTW_PHYS))
        err(1, "%s", directory);
}

static int list_pieces(const char *path, const struct stat *file, int type, struct FTW *place)
{
    (void)place;
    for (off_t at = 0; type == FTW_F && at < file->st_size; at += ZSTD_BLOCK) {
        char *copy = strdup(path);
        if (!copy ||
            array_reserve(&tree.pieces, &tree.capacity, tree.count + 1, sizeof *tree.pieces))
            errx(1, "out of memory");
        tree.pieces[tree.count++] = (struct piece){copy, at};
    }
    return 0;
}

static int pack_piece(void *context, size_t index)
{
    (void)context;
    static _Thread_local ZSTD_CCtx *packer;
    if (!packer)
        packer = ZSTD_createCCtx();
    uint8_t plain[ZSTD_BLOCK], packed[ZSTD_COMPRESSBOUND(ZSTD_BLOCK)];
    struct piece piece = tree.pieces[index];
    int fd = open_or_exit(piece.path, O_RDONLY);
    ssize_t size = pread(fd, plain, sizeof plain, piece.offset);
    close(fd);
    if (size < 0 || !packer)
        err(1, "%s", piece.path);
    tree.packed_size +=
        ZSTD_compressCCtx(packer, packed, sizeof packed, plain, (size_t)size, tree.level);
    return 0;
}

static void print_zstd_size(int level, const char *directory)
{
    struct pool *pool;
    tree.level = level;
    walk(directory, list_pieces);
    if (pool_create(&pool) || pool_run(pool, tree.count, pack_piece, NULL))
        errx(1, "cannot start threads");
    pool_destroy(pool);
    printf("%" PRIu64 "\n", (uint64_t)tree.packed_size);
}

static int evict(const char *path, const struct stat *file, int type, struct FTW *place)
{
    (void)place;
    if (type == FTW_F && S_ISREG(file->st_mode)) {
        int fd = open_or_exit(path, O_RDONLY);
        if (posix_fadvise(fd, 0, 0, POSIX_FADV_DONTNEED))
            errx(1, "cannot evict %s", path);
        close(fd);
    }
    return 0;
}

static void print_log(size_t size)
{
    static const char *const events[] = {"INFO request served", "INFO cache filled",
                                         "WARN slow response", "ERROR upstream refused"};
    struct random random = random_seeded(1);
    for (size_t done = 0, line = 0; done < size; line++) {
        uint64_t r[6];
        for (size_t i = 0; i < 6; i++)
            r[i] = random_next(&random);
        int length = printf("%zu.%03zu %s id=%08" PRIx64 "-%04" PRIx64 "-%04" PRIx64 "-%04" PRIx64
                            "-%012" PRIx64 " digest=%016" PRIx64 "%016" PRIx64 "%08" PRIx64
                            " took %" PRIu64 " ms\n",
                            1700000000 + line / 1000, line % 1000, events[r[5] % 4], r[0] >> 32,
                            r[0] >> 16 & 0xffff, r[0] & 0xffff, r[1] >> 48, r[1] << 16 >> 16, r[2],
                            r[3], r[4] >> 32, r[5] >> 55);
        if (length < 0)
            err(1, "standard output");
        done += (size_t)length;
    }
}

static void make_files(size_t count, const char *top)
{
    struct random random = random_seeded(1);
    struct buffer text = {0};
    random_text(&random, 1 << 20, &text);
    for (size_t i = 0, made = SIZE_MAX; i < count; i++) {
        char path[PATH_MAX];
        size_t directory = i < count / 10 ? 0 : 1 + i / FILES_PER_DIRECTORY;
        snprintf(path, sizeof path, "%s/%zu", top, directory);
        if (directory != made && mkdir(path, 0755))
            err(1, "%s", path);
        made = directory;
        snprintf(path, sizeof path, "%s/%zu/note-%07zu.txt", top, directory, i);
        int fd = open_or_exit(path, O_WRONLY | O_CREAT | O_EXCL);
        size_t size = 100 + random_below(&random, 400);
        const uint8_t *data = text.data + random_below(&random, text.size - size);
        if (write(fd, data, size) != (ssize_t)size || close(fd))
            err(1, "%s", path);
    }
    buffer_free(&text);
}

static off_t random_page(struct random *random, off_t size)
{
    return (off_t)random_below(random, (size_t)size / PAGE) * PAGE;
}

static void overwrite(size_t count, uint64_t seed, const char *path, const char *text_path)
{
    struct random random = random_seeded(seed);
    int fd = open_or_exit(path, O_WRONLY), text = open_or_exit(text_path, O_RDONLY);
    off_t size = lseek(fd, 0, SEEK_END), text_size = lseek(text, 0, SEEK_END);
    if (size < PAGE || text_size < PAGE)
        errx(1, "%s or %s is smaller than a page", path, text_path);
    while (count--) {
        uint8_t page[PAGE];
        if (pread(text, page, PAGE, random_page(&random, text_size)) != PAGE ||
            pwrite(fd, page, PAGE, random_page(&random, size)) != PAGE)
            err(1, "%s", path);
    }
    if (fsync(fd) || close(fd))
        err(1, "%s", path);
    close(text);
}

int main(int argc, char **argv)
{
    const char *job = argc > 2 ? argv[1] : "";
    size_t number = argc > 2 ? strtoul(argv[2], NULL, 10) : 0;
    if (argc == 4 && strcmp(job, "zstd-size") == 0)
        print_zstd_size((int)number, argv[3]);
    else if (argc == 3 && strcmp(job, "evict") == 0)
        walk(argv[2], evict);
    else if (argc == 3 && strcmp(job, "log") == 0)
        print_log(number);
    else if (argc == 4 && strcmp(job, "files") == 0)
        make_files(number, argv[3]);
    else if (argc == 6 && strcmp(job, "overwrite") == 0)
        overwrite(number, strtoul(argv[3], NULL, 10), argv[4], argv[5]);
    else
        errx(2, "see the top of tests/bench/workload.c for the arguments");
    return fflush(stdout) != 0;
}
