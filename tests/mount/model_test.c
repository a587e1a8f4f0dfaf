/* Seeded random operations from several threads, on a mount and on a plain directory alike.
 *
 * Each thread has its own names in shared directories, and its own stripes of one shared file, so
 * the outcome does not depend on their timing. Searches and optimize run meanwhile. Between rounds
 * the daemon is unmounted or killed, and the trees are compared. So are snapshots: one of the end
 * of each round, and one that was made in its midst.
 */
#include "tests/support/mount.h"
#include "tests/support/random.h"
#include "tests/support/testing.h"

#include <fcntl.h>
#include <pthread.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/xattr.h>
#include <unistd.h>

enum {
    THREADS = 4,
    ROUNDS = 4,
    OPERATIONS = 300, /* for each thread in each round */
    HANDLES = 3,
    FILE_SPAN = 300000,
    TRANSFER_MAX = 1 << 17,
    STRIPE = 5000,
    SIDES = 2 /* the mount, then the plain directory */
};

/* One operation, drawn once and applied to both sides. */
struct operation {
    char name[32], other[32];
    size_t handle, choice;
    off_t offset;
    struct bytes data;
    unsigned thread;
};

struct side {
    int root;
    int handles[HANDLES];
    bool is_mount;
    struct buffer seen; /* what the operation read */
};

struct worker {
    pthread_t thread;
    unsigned number;
    struct random random;
    struct side sides[SIDES];
    size_t successes;
    char failure[256];
};

static long do_open(struct side *side, const struct operation *op)
{
    static const int flags[] = {O_CREAT, O_CREAT, O_CREAT | O_EXCL, O_TRUNC, O_CREAT | O_APPEND, 0};
    int file =
        openat(side->root, op->name, O_RDWR | O_CLOEXEC | O_NOFOLLOW | flags[op->choice % 6], 0644);
    if (file < 0)
        return -1;
    int before = side->handles[op->handle];
    side->handles[op->handle] = file;
    return before < 0 ? 0 : close(before);
}

static long do_write(struct side *side, const struct operation *op)
{
    return pwrite(side->handles[op->handle], op->data.data, op->data.size, op->offset);
}

static long do_append(struct side *side, const struct operation *op)
{
    int file = side->handles[op->handle];
    return pwrite(file, op->data.data, op->data.size % 200, lseek(file, 0, SEEK_END));
}

static long read_into(struct side *side, int file, off_t offset, size_t size)
{
    if (side->is_mount)
        posix_fadvise(file, 0, 0, POSIX_FADV_DONTNEED);
    ssize_t got = pread(file, buffer_reserve(&side->seen, size), size, offset);
    side->seen.size = got < 0 ? 0 : (size_t)got;
    return got;
}

static long do_read(struct side *side, const struct operation *op)
{
    return read_into(side, side->handles[op->handle], op->offset, TRANSFER_MAX);
}

static long do_truncate(struct side *side, const struct operation *op)
{
    return ftruncate(side->handles[op->handle], op->offset);
}

static long do_punch(struct side *side, const struct operation *op)
{
    return fallocate(side->handles[op->handle], FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE,
                     op->offset, (off_t)op->data.size);
}

static long do_mapped_write(struct side *side, const struct operation *op)
{
    int file = side->handles[op->handle];
    size_t end = (size_t)op->offset + op->data.size;
    if (lseek(file, 0, SEEK_END) < (off_t)end)
        return 0;
    uint8_t *map = mmap(NULL, end, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    if (map == MAP_FAILED)
        return -1;
    memcpy(map + op->offset, op->data.data, op->data.size);
    return munmap(map, end);
}

/* One call may copy less than another, so the whole range is compared. */
static long do_copy(struct side *side, const struct operation *op)
{
    int from = side->handles[(op->handle + 1) % HANDLES], to = side->handles[op->handle];
    off_t from_offset = op->choice % 2 ? 0 : (off_t)(op->choice % FILE_SPAN), offset = op->offset;
    ssize_t got = 1;
    for (size_t left = op->data.size * 2; left && got > 0; left -= (size_t)got)
        got = copy_file_range(from, &from_offset, to, &offset, left, 0);
    return got < 0 ? -1 : offset;
}

static long do_fsync(struct side *side, const struct operation *op)
{
    return fsync(side->handles[op->handle]);
}

static long do_chmod(struct side *side, const struct operation *op)
{
    return fchmod(side->handles[op->handle], 0600 | (op->choice & 0177));
}

static long do_xattr(struct side *side, const struct operation *op)
{
    int file = side->handles[op->handle];
    if (op->choice % 3 == 0)
        return fremovexattr(file, "user.note");
    return fsetxattr(file, "user.note", op->data.data, op->data.size % 100, (int)op->choice % 3);
}

static long do_stat(struct side *side, const struct operation *op)
{
    struct stat status;
    if (fstatat(side->root, op->name, &status, AT_SYMLINK_NOFOLLOW) != 0)
        return -1;
    buffer_put_u32(&side->seen, status.st_mode);
    if (!S_ISDIR(status.st_mode))
        buffer_printf(&side->seen, "%ld %ld", (long)status.st_size, (long)status.st_nlink);
    return 0;
}

static long do_rename(struct side *side, const struct operation *op)
{
    return renameat2(side->root, op->name, side->root, op->other, (unsigned)op->choice % 3);
}

static long do_link(struct side *side, const struct operation *op)
{
    return linkat(side->root, op->name, side->root, op->other, 0);
}

static long do_make(struct side *side, const struct operation *op)
{
    return op->choice % 3 ? mkdirat(side->root, op->name, 0755)
                          : symlinkat("nowhere", side->root, op->name);
}

static long do_remove(struct side *side, const struct operation *op)
{
    return unlinkat(side->root, op->name, op->choice % 3 ? 0 : AT_REMOVEDIR);
}

static long do_stripe(struct side *side, const struct operation *op)
{
    off_t offset = (off_t)(op->choice % 16 * THREADS + op->thread) * STRIPE;
    int file = openat(side->root, "shared", O_RDWR | O_CLOEXEC);
    long result = pwrite(file, op->data.data, op->data.size % STRIPE, offset);
    if (result >= 0)
        result = read_into(side, file, offset, STRIPE);
    return close(file) != 0 ? -1 : result;
}

/* The mount counts the lines with a word in an open file, unflushed writes included. */
static long do_search(struct side *side, const struct operation *op)
{
    int file = side->handles[op->handle];
    char answer[32] = "";
    if (side->is_mount)
        return fgetxattr(file, "user.scdc.grep,a,c,h,F:the", answer, sizeof answer - 1) < 0
                   ? -1
                   : strtol(answer, NULL, 10);
    off_t size = lseek(file, 0, SEEK_END);
    if (size < 0 || read_into(side, file, 0, (size_t)size + 1) < 0)
        return -1;
    long lines = 0;
    const uint8_t *at = side->seen.data, *end = at + side->seen.size;
    while (at && (at = memmem(at, (size_t)(end - at), "the", 3))) {
        lines++;
        at = memchr(at, '\n', (size_t)(end - at));
    }
    side->seen.size = 0;
    return lines;
}

static const struct kind {
    const char *name;
    long (*apply)(struct side *side, const struct operation *op);
    size_t weight; /* they add up to 100 */
} kinds[] = {
    {"open", do_open, 16},    {"write", do_write, 14},
    {"copy", do_copy, 4},     {"append", do_append, 8},
    {"read", do_read, 12},    {"truncate", do_truncate, 4},
    {"punch", do_punch, 3},   {"mapped_write", do_mapped_write, 3},
    {"fsync", do_fsync, 1},   {"chmod", do_chmod, 1},
    {"xattr", do_xattr, 3},   {"stat", do_stat, 4},
    {"rename", do_rename, 7}, {"link", do_link, 3},
    {"make", do_make, 3},     {"remove", do_remove, 6},
    {"stripe", do_stripe, 4}, {"search", do_search, 4},
};

static void draw_name(struct worker *worker, char name[32])
{
    struct random *random = &worker->random;
    snprintf(name, 32, "%c/%u-%u%s", random_below(random, 2) ? 'a' : 'b', worker->number,
             (unsigned)random_below(random, 5), random_below(random, 6) ? "" : "/inner");
}

static const struct kind *draw(struct worker *worker, struct buffer *data, struct operation *op)
{
    struct random *random = &worker->random;
    draw_name(worker, op->name);
    draw_name(worker, op->other);
    op->thread = worker->number;
    op->handle = random_below(random, HANDLES);
    op->choice = random_below(random, 1 << 20);
    op->offset = random_below(random, 4) ? (off_t)random_below(random, FILE_SPAN) : 0;
    size_t size = 1 + random_below(random, TRANSFER_MAX >> random_below(random, 10));
    buffer_clear(data);
    (random_below(random, 8) ? random_text : random_bytes)(random, size, data);
    op->data = buffer_bytes(data);
    const struct kind *kind = kinds;
    for (size_t left = random_below(random, 100); left >= kind->weight; kind++)
        left -= kind->weight;
    return kind;
}

static void apply_to_both(struct worker *worker, const struct kind *kind,
                          const struct operation *op)
{
    long results[SIDES];
    for (size_t i = 0; i < SIDES; i++) {
        buffer_clear(&worker->sides[i].seen);
        results[i] = kind->apply(&worker->sides[i], op);
        if (results[i] < 0)
            results[i] = -errno;
    }
    const struct buffer *seen = &worker->sides[0].seen, *wanted = &worker->sides[1].seen;
    if (results[0] != results[1] || seen->size != wanted->size ||
        (seen->size && memcmp(seen->data, wanted->data, seen->size) != 0))
        snprintf(worker->failure, sizeof worker->failure,
                 "%s (%s, %s, offset %ld, size %zu) gave %ld, and on the plain side %ld",
                 kind->name, op->name, op->other, (long)op->offset, op->data.size, results[0],
                 results[1]);
    worker->successes += results[0] >= 0;
}

static void *work(void *context)
{
    struct worker *worker = context;
    struct buffer data = {0};
    for (int i = 0; i < OPERATIONS && !worker->failure[0]; i++) {
        struct operation op;
        const struct kind *kind = draw(worker, &data, &op);
        apply_to_both(worker, kind, &op);
    }
    for (struct side *side = worker->sides; side < worker->sides + SIDES; side++) {
        for (size_t i = 0; i < HANDLES; i++) {
            if (side->handles[i] >= 0 && close(side->handles[i]) != 0)
                snprintf(worker->failure, sizeof worker->failure, "close failed");
        }
        close(side->root);
        buffer_free(&side->seen);
    }
    buffer_free(&data);
    return NULL;
}

static int run_script(const char *script, const char *directory, struct buffer *out)
{
    struct path scdc = program_path("scdc");
    return program_run((const char *[]){"sh", "-ec", script, scdc.text, directory, NULL}, out,
                       NULL);
}

static const char describe[] =
    "cd \"$1\"; find . -type d -printf '%p %M\\n' -o -printf '%p %M %n %s %l\\n' | sort;"
    "find . -type f | sort | xargs md5sum; find . | sort | xargs getfattr -hde hex";

static struct path snapshot_path(const struct mount *mount, const char *name)
{
    return path_join(path_join(mount->point.text, ".scdc-snapshots").text, name);
}

static void expect_snapshot(const struct mount *mount, const char *name,
                            const struct buffer *wanted)
{
    struct buffer found = {0};
    assert_ok(run_script(describe, snapshot_path(mount, name).text, &found));
    assert_string_equal(found.data, wanted->data);
    buffer_free(&found);
}

/* Leaves the snapshot "midst", and its description in `midst`. */
static void run_round(const struct mount *mount, const char *plain, unsigned round,
                      struct buffer *midst)
{
    static const char *const meanwhile[] = {
        "\"$0\" grep -ac the \"$1\"; \"$0\" stat \"$1\"; ls -R \"$1/.\" 2>&1 || true",
        "\"$0\" optimize \"$1\"; \"$0\" grep -ac the \"$1\"; \"$0\" optimize \"$1\"",
        "\"$0\" optimize --index \"$1\"; \"$0\" grep -ac the \"$1\""};
    static struct worker workers[THREADS];
    for (unsigned i = 0; i < THREADS; i++) {
        workers[i] = (struct worker){.number = i, .random = random_seeded(round * THREADS + i)};
        for (size_t j = 0; j < SIDES; j++) {
            int root = open(j ? plain : mount->point.text, O_RDONLY | O_CLOEXEC);
            workers[i].sides[j] = (struct side){root, {-1, -1, -1}, .is_mount = j == 0};
        }
        assert_ok(pthread_create(&workers[i].thread, NULL, work, &workers[i]));
    }
    struct buffer ignored = {0};
    int status = run_script("\"$0\" snapshot create \"$1\" midst", mount->point.text, &ignored);
    if (!status)
        status = run_script(describe, snapshot_path(mount, "midst").text, midst);
    if (!status)
        status = run_script(meanwhile[round % 3], mount->point.text, &ignored);
    buffer_free(&ignored);
    for (unsigned i = 0; i < THREADS; i++)
        pthread_join(workers[i].thread, NULL);
    for (unsigned i = 0; i < THREADS; i++) {
        if (workers[i].failure[0])
            fail_now("round %u, thread %u: %s", round, i, workers[i].failure);
        assert_true(workers[i].successes > OPERATIONS / 4);
    }
    assert_ok(status);
}

static void expect_same_output(const struct mount *mount, const char *script, const char *plain,
                               const char *plain_script)
{
    struct buffer found = {0}, wanted = {0};
    assert_ok(run_script(script, mount->point.text, &found));
    assert_ok(run_script(plain_script, plain, &wanted));
    assert_string_equal(found.data, wanted.data);
    buffer_free(&found);
    buffer_free(&wanted);
}

static void a_mount_behaves_as_a_plain_directory(void **state)
{
    static const char prepare[] =
        "cd \"$1\"; mkdir a b; echo the >fixed; truncate -s 320000 shared";
    static const char replace_snapshot[] =
        "\"$0\" snapshot delete --keep=0 \"$1\"; \"$0\" snapshot create \"$1\" end";
    struct buffer midst = {0}, end = {0};
    struct mount *mount = *state;
    struct path plain = scratch_create();
    assert_ok(run_script(prepare, mount->point.text, NULL));
    assert_ok(run_script(prepare, plain.text, NULL));
    for (unsigned round = 0; round < ROUNDS; round++) {
        run_round(mount, plain.text, round, &midst);
        (round % 2 ? mount_stop : mount_kill)(mount);
        mount_start(mount, NULL);
        expect_same_output(mount, describe, plain.text, describe);
        expect_same_output(mount, "\"$0\" grep -aUc ish \"$1\" | sed \"s|^$1||\" | sort",
                           plain.text, "grep -raUc ish \"$1\" | sed \"s|^$1||\" | sort");
        expect_snapshot(mount, "midst", &midst);
        if (round)
            expect_snapshot(mount, "end", &end);
        assert_ok(run_script(replace_snapshot, mount->point.text, &end));
        buffer_clear(&end);
        buffer_clear(&midst);
        assert_ok(run_script(describe, plain.text, &end));
    }
    buffer_free(&midst);
    buffer_free(&end);
    mount_stop(mount);
    struct buffer report = {0};
    assert_ok(run_script("\"$0\" check \"$1\"", mount->store.text, &report));
    buffer_free(&report);
}

int main(void)
{
    umask(022);
    const struct CMUnitTest tests[] = {mount_test(a_mount_behaves_as_a_plain_directory)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
