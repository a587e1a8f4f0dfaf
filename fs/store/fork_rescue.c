#include "fs/store/fork_rescue.h"

#include "fs/store/backup.h"
#include "fs/store/core/core.h"
#include "fs/store/upkeep/sweep.h"

#include <limits.h>
#include <stdio.h>
#include <unistd.h>

static int save_side(const struct store *store, struct store *side)
{
    char path[PATH_MAX + 32];
    unsigned copy = 1;
    do
        snprintf(path, sizeof path, "%s/fork-%u", store->folder.path, copy++);
    while (access(path, F_OK) == 0);
    struct error error;
    int result = store_backup(side, path, &(struct backup_job){0}, &error);
    if (result)
        core_notice(store, "%s", error.text);
    /* A damaged side is copied all the same. */
    if (result && result != -EDAMAGED)
        return result;
    core_notice(store,
                "the other writer's side is now the store %s; copy from it what you want, "
                "with `scdc extract` or a mount, and then delete it",
                path);
    return 0;
}

static int rescue_side(const struct store *store, uint64_t head, bool *is_lost)
{
    struct store_options options = {.access = STORE_READ, .salvage = true, .fork_head = head};
    struct store *side;
    struct error error;
    int result = store_open(store->folder.path, &options, &side, &error);
    if (result) {
        *is_lost |= result == -EDAMAGED;
        core_notice(store, "cannot open the other writer's side: %s", error.text);
        return result == -EDAMAGED ? 0 : result;
    }
    result = save_side(store, side);
    store_close(side);
    return result;
}

static int set_aside_unused(const struct store *store)
{
    const struct folder_listing *listing = &store->fence.loaded;
    int result = 0;
    for (size_t i = 0; i < listing->count && !result; i++)
        if (!listing->entries[i].temporary && !sweep_keeps(store, listing->entries[i]))
            result = folder_set_aside(&store->folder, listing->entries[i].kind,
                                      listing->entries[i].number);
    return result ? result : folder_sync(&store->folder);
}

int fork_rescue(struct store *store, bool *has_lost_side)
{
    int result = 0;
    for (size_t i = 0; i < store->other_side_count && !result; i++)
        result = rescue_side(store, store->other_sides[i], has_lost_side);
    if (!result && *has_lost_side)
        result = set_aside_unused(store);
    if (!result)
        store->other_side_count = 0;
    return result;
}
