/* Follows a path, for the commands that work on a store with no kernel to do it. */
#include "fs/store/names.h"

#include "fs/store/core/core.h"

struct path_walk {
    const struct tree *tree;
    struct inode *at;
    unsigned links_left;
};

/* Recurses once for each symbolic link, of which there are at most `links_left`. */
static int walk_path(struct path_walk *walk, const char *path, bool follow_last)
{
    while (*path) {
        struct bytes name = {(const uint8_t *)path, strcspn(path, "/")};
        path += name.size;
        bool has_slash = *path == '/';
        path += strspn(path, "/");
        struct inode *directory = walk->at;
        int result = 0;
        if (name.size == 2 && memcmp(name.data, "..", 2) == 0) {
            result = directory->ino == STORE_ROOT ? -EXDEV : 0;
            walk->at = tree_find(walk->tree, directory->parent);
        } else if (name.size > 1 || (name.size == 1 && name.data[0] != '.')) {
            result = tree_find_child(walk->tree, directory->ino, name, &walk->at);
        }
        if (!result && S_ISLNK(walk->at->mode) && (has_slash || follow_last)) {
            const char *target = walk->at->target;
            walk->at = directory;
            result = *target == '/'            ? -EXDEV
                     : walk->links_left-- == 0 ? -ELOOP
                                               : walk_path(walk, target, true);
        }
        if (result || (has_slash && !S_ISDIR(walk->at->mode)))
            return result ? result : -ENOTDIR;
    }
    return 0;
}

int store_resolve(struct store *store, const char *path, bool follow_last, struct stat *status)
{
    enum {
        LINKS_FOLLOWED_MAX = 40
    };
    state_read(store);
    struct path_walk walk = {&store->tree, tree_find(&store->tree, STORE_ROOT), LINKS_FOLLOWED_MAX};
    int result = walk_path(&walk, path, follow_last);
    if (!result)
        core_status(store, walk.at, status);
    state_unlock(store);
    return result;
}
