#include "fs/store/search/plan.h"

#include "fs/store/search/globs.h"

#include <stdlib.h>
#include <sys/stat.h>

/* Plain bytes in a unit. The first ones are small, so that output starts early and a small tree is
 * shared too; later ones are large enough that handing them out costs nothing. */
enum {
    UNIT_SIZE_FIRST = 128 * 1024,
    UNIT_SIZE_MAX = 2 * 1024 * 1024,
};

void plan_init(struct plan *plan, const struct search *search, const struct walk_job *job)
{
    *plan = (struct plan){.search = search,
                          .job = job,
                          .lock = PTHREAD_ADAPTIVE_MUTEX_INITIALIZER_NP,
                          .unit_size = UNIT_SIZE_FIRST};
}

bool plan_share_release(struct plan_share *share)
{
    return atomic_fetch_sub(&share->holders, 1) == 1;
}

void plan_free(struct plan *plan)
{
    if (plan->share && plan_share_release(plan->share))
        free(plan->share);
    pthread_mutex_destroy(&plan->lock);
}

static void add_entry(const struct plan *plan, struct plan_unit *unit, size_t node, int cause)
{
    unit->entries[unit->count++] =
        (struct plan_entry){(uint32_t)node, (uint32_t)(plan->roots_begun - 1), cause};
}

static void begin_root(struct plan *plan, struct plan_unit *unit)
{
    const struct search *search = plan->search;
    const struct search_root *root = &search->roots[plan->roots_begun++];
    if (root->cause) {
        add_entry(plan, unit, root->node, root->cause);
        return;
    }
    const struct snapshot_node *node = &search->snapshot->nodes[root->node];
    bool directory = S_ISDIR(node->mode);
    enum search_directories policy = search->options->directories;
    if (globs_exclude_operand(search->options, root->name, directory) ||
        (directory && policy == DIRECTORIES_SKIP))
        return;
    if (directory && policy == DIRECTORIES_REFUSE) {
        add_entry(plan, unit, root->node, -EISDIR);
        return;
    }
    plan->node = root->node;
    plan->end = node->end;
}

/* Returns the next node to look at. */
static size_t pass_directory(const struct plan *plan, struct plan_unit *unit, size_t index)
{
    const struct search *search = plan->search;
    const struct snapshot_node *node = &search->snapshot->nodes[index];
    if (search->options->glob_count && index != search->roots[plan->roots_begun - 1].node &&
        globs_exclude(search->options, search->snapshot->names + node->name_offset, true))
        return node->end;
    if (snapshot_allows(node, search->caller))
        return index + 1;
    add_entry(plan, unit, index, -EACCES);
    return node->end;
}

static void cut_part(struct plan *plan, struct plan_unit *unit)
{
    const struct text_file *file = &plan->search->snapshot->nodes[plan->node].text;
    add_entry(plan, unit, plan->node, 0);
    unit->share = plan->share;
    unit->from = plan->piece ? file->pieces[plan->piece].plain_offset : 0;
    for (uint64_t size = 0; plan->piece < file->piece_count && size < plan->unit_size;)
        size += file->pieces[plan->piece++].size;
    if (plan->piece < file->piece_count) {
        unit->to = file->pieces[plan->piece].plain_offset;
        atomic_fetch_add(&plan->share->holders, 1);
        return;
    }
    /* The last part inherits the plan's hold. */
    unit->to = file->size;
    plan->share = NULL;
    plan->node++;
}

/* Without memory for a share, the file is simply not split. */
static bool begin_split(struct plan *plan, const struct text_file *file)
{
    if (!plan->job->may_split || !plan->job->may_split(plan->job->context, file))
        return false;
    plan->share = calloc(1, sizeof *plan->share);
    plan->piece = 0;
    if (plan->share)
        atomic_store(&plan->share->holders, 1);
    return plan->share != NULL;
}

static void fill_unit(struct plan *plan, struct plan_unit *unit)
{
    const struct snapshot_node *nodes = plan->search->snapshot->nodes;
    uint64_t size = 0;
    while (!plan->share && size < plan->unit_size && unit->count < UNIT_ENTRIES_MAX) {
        if (plan->node == plan->end) {
            if (plan->roots_begun == plan->search->root_count)
                break;
            begin_root(plan, unit);
            continue;
        }
        const struct snapshot_node *node = &nodes[plan->node];
        if (S_ISDIR(node->mode)) {
            plan->node = pass_directory(plan, unit, plan->node);
        } else if (node->text.size <= 2 * plan->unit_size || !begin_split(plan, &node->text)) {
            size += node->text.size;
            add_entry(plan, unit, plan->node++, 0);
        }
    }
    if (plan->share && !unit->count)
        cut_part(plan, unit);
}

bool plan_next(struct plan *plan, struct plan_unit *unit)
{
    unit->count = 0;
    unit->share = NULL;
    pthread_mutex_lock(&plan->lock);
    fill_unit(plan, unit);
    if (unit->count)
        unit->number = plan->units++;
    if (plan->unit_size < UNIT_SIZE_MAX)
        plan->unit_size += plan->unit_size / 8;
    if (plan->node == plan->end && plan->roots_begun == plan->search->root_count)
        atomic_store(&plan->exhausted, true);
    pthread_mutex_unlock(&plan->lock);
    return unit->count > 0;
}
