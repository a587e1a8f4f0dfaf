#include "tools/archive/member_path.h"

#include "tools/transfer/trail.h"

const char *member_path_parse(const char *text, struct buffer *path)
{
    buffer_clear(path);
    if (!text || !*text)
        return "its name is empty or cannot be read";
    unsigned depth = 0;
    for (size_t size; *(text += strspn(text, "/")); text += size) {
        size = strcspn(text, "/");
        if (size == 2 && memcmp(text, "..", 2) == 0)
            return "its path contains '..'";
        if (size == 1 && *text == '.')
            continue;
        if (size > STORE_NAME_MAX || ++depth > TRAIL_DEPTH_MAX)
            return error_cause(-ENAMETOOLONG);
        buffer_put_string(path, path->size ? "/" : "");
        buffer_put(path, text, size);
    }
    buffer_put_u8(path, 0);
    return path->failed ? error_cause(-ENOMEM) : NULL;
}

bool member_path_is_excluded(char *path, bool is_directory, const struct search_options *globs)
{
    if (!globs->glob_count || !*path)
        return false;
    for (char *slash = strchr(path, '/'); slash; slash = strchr(slash + 1, '/')) {
        *slash = 0;
        bool is_excluded = globs_exclude(globs, path, true);
        *slash = '/';
        if (is_excluded)
            return true;
    }
    return globs_exclude(globs, path, is_directory);
}

int member_look_up(struct store *store, uint64_t parent, const char *name, struct stat *status)
{
    int code = store_lookup(store, parent, name, status);
    if (!code)
        store_forget(store, status->st_ino, 1);
    return code;
}

int member_make(struct store *store, uint64_t parent, const char *name, const struct new_file *file,
                struct stat *status)
{
    int code = store_make(store, parent, name, file, status);
    if (!code)
        store_forget(store, status->st_ino, 1);
    return code;
}

int member_path_find_parent(struct store *store, char *path, const struct new_file *made,
                            uint64_t *parent, const char **name)
{
    *parent = STORE_ROOT;
    for (char *slash; (slash = strchr(path, '/')); path = slash + 1) {
        struct stat status;
        *slash = 0;
        int code = member_look_up(store, *parent, path, &status);
        if (code == -ENOENT && made)
            code = member_make(store, *parent, path, made, &status);
        *slash = '/';
        if (code || !S_ISDIR(status.st_mode))
            return code ? code : S_ISLNK(status.st_mode) ? -ELOOP : -ENOTDIR;
        *parent = status.st_ino;
    }
    *name = path;
    return 0;
}
