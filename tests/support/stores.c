#include "tests/support/stores.h"

#include "fs/store/attributes.h"
#include "fs/store/contents.h"
#include "fs/store/names.h"
#include "fs/store/upkeep.h"
#include "tests/support/testing.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>
#include <xxhash.h>

struct store *stores_open(const char *path, struct store_options options)
{
    struct store *store;
    struct error error = {""};
    int code = store_open(path, &options, &store, &error);
    if (code)
        fail_now("cannot open %s: %s (%d)", path, error.text, code);
    return store;
}

struct store *stores_create(struct path *path)
{
    struct path made = path_join(scratch_create().text, "store");
    if (path)
        *path = made;
    return stores_open(made.text, (struct store_options){.access = STORE_CREATE});
}

uint64_t stores_find(struct store *store, const char *path)
{
    struct stat status;
    int code = store_resolve(store, path, false, &status);
    if (code)
        fail_now("cannot find %s: %s", path, error_cause(code));
    return status.st_ino;
}

int stores_parent(struct store *store, const char *path, uint64_t *parent, const char **name)
{
    const char *slash = strrchr(path, '/');
    *name = slash ? slash + 1 : path;
    *parent = STORE_ROOT;
    if (!slash)
        return 0;
    struct path above;
    struct stat status;
    snprintf(above.text, sizeof above.text, "%.*s", (int)(slash - path), path);
    int code = store_resolve(store, above.text, true, &status);
    if (!code)
        *parent = status.st_ino;
    return code;
}

static uint64_t find_or_make(struct store *store, uint64_t parent, const char *name, mode_t mode)
{
    struct new_file file = {.mode = mode, .uid = getuid(), .gid = getgid()};
    struct stat status;
    if (store_lookup(store, parent, name, &status) != 0)
        assert_ok(store_make(store, parent, name, &file, &status));
    store_forget(store, status.st_ino, 1);
    return status.st_ino;
}

uint64_t stores_put(struct store *store, const char *path, struct bytes contents)
{
    struct path copy = path_join(".", path);
    uint64_t ino = STORE_ROOT;
    for (char *rest = copy.text + 2; rest;) {
        const char *name = strsep(&rest, "/");
        ino = find_or_make(store, ino, name, rest ? S_IFDIR | 0755 : S_IFREG | 0644);
    }
    struct stat status;
    assert_ok(store_getattr(store, ino, &status));
    if (status.st_size)
        assert_ok(store_setattr(store, ino, SET_SIZE, &(struct stat){.st_size = 0}, NULL));
    if (contents.size)
        assert_ok(store_write(store, ino, 0, contents));
    assert_ok(store_flush(store, ino));
    return ino;
}

/* Replaces the contents of `out`. */
static int read_whole(struct store *store, uint64_t ino, struct buffer *out)
{
    enum {
        STEP = 256 * 1024
    };
    buffer_clear(out);
    for (size_t got = STEP; got == STEP; out->size += got) {
        uint8_t *room = buffer_reserve(out, STEP);
        int code = room ? store_read(store, ino, out->size, STEP, room, &got) : -ENOMEM;
        if (code)
            return code;
    }
    return 0;
}

void stores_expect(struct store *store, const char *path, struct bytes contents)
{
    struct buffer found = {0};
    assert_ok(read_whole(store, stores_find(store, path), &found));
    if (found.size != contents.size ||
        (found.size && memcmp(found.data, contents.data, found.size) != 0))
        fail_now("%s holds other bytes (%zu; %zu wanted)", path, found.size, contents.size);
    buffer_free(&found);
}

void stores_optimize(struct store *store, bool index)
{
    struct optimize_job job = {.index = index};
    assert_ok(store_optimize(store, &job));
}

static int append_xattrs(struct store *store, uint64_t ino, struct buffer *out)
{
    struct buffer names = {0};
    int code = store_listxattr(store, ino, &names);
    for (size_t at = 0; !code && at < names.size;) {
        const char *name = (const char *)names.data + at;
        buffer_put_string(out, name);
        code = store_getxattr(store, ino, name, out);
        at += strlen(name) + 1;
    }
    buffer_free(&names);
    return code;
}

static int hash_inode(struct store *store, const struct stat *status, uint64_t *hash)
{
    struct buffer all = {0};
    char target[STORE_TARGET_MAX + 1] = "";
    int code = S_ISREG(status->st_mode)   ? read_whole(store, status->st_ino, &all)
               : S_ISLNK(status->st_mode) ? store_readlink(store, status->st_ino, target)
                                          : 0;
    buffer_put(&all, target, strlen(target) + 1);
    if (!code)
        code = append_xattrs(store, status->st_ino, &all);
    *hash = XXH3_64bits(all.data, all.size);
    buffer_free(&all);
    return code;
}

static int describe(struct store *store, uint64_t ino, const char *path, struct buffer *out)
{
    struct stat status;
    uint64_t hash;
    int code = store_getattr(store, ino, &status);
    if (!code)
        code = hash_inode(store, &status, &hash);
    if (code)
        return code;
    bool directory = S_ISDIR(status.st_mode);
    buffer_printf(out, "%s %o %u:%u %ju %jd %016" PRIx64 "\n", path, status.st_mode, status.st_uid,
                  status.st_gid, (uintmax_t)status.st_nlink,
                  (intmax_t)(directory ? 0 : status.st_size), hash);
    struct listing *listing = NULL;
    if (directory)
        code = store_list(store, ino, &listing);
    for (size_t i = 0; listing && !code && i < listing->count; i++) {
        const struct listing_entry *entry = &listing->entries[i];
        code = describe(store, entry->ino, path_join(path, entry->name).text, out);
    }
    free(listing);
    return code;
}

static int finish_description(struct buffer *out, int code)
{
    buffer_put_u8(out, 0);
    if (!out->failed)
        out->size--;
    return code ? code : buffer_status(out);
}

int stores_describe_tree(struct store *store, uint64_t top, struct buffer *out)
{
    buffer_clear(out);
    return finish_description(out, describe(store, top, ".", out));
}

int stores_describe(struct store *store, struct buffer *out)
{
    struct stat status;
    int code = stores_describe_tree(store, STORE_ROOT, out);
    if (!code && store_getattr(store, STORE_SNAPSHOTS, &status) == 0)
        code = describe(store, STORE_SNAPSHOTS, STORE_SNAPSHOTS_NAME, out);
    return finish_description(out, code);
}
