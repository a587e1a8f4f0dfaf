#include "fs/search/walk/schedule.h"

#include "codec/libc.h"
#include "fs/search/options/globs.h"

#include <stdlib.h>
#include <sys/stat.h>

/* Plain bytes in a unit. The first ones are small, so that output starts early and a small tree is
 * shared too; later ones are large enough that handing them out costs nothing. */
enum {
    UNIT_SIZE_FIRST = 128 * 1024,
    UNIT_SIZE_MAX = 2 * 1024 * 1024,
};

void schedule_init(struct schedule *schedule, const struct search *search,
                   const struct walk_job *job)
{
    *schedule = (struct schedule){.search = search,
                                  .job = job,
                                  .lock = PTHREAD_ADAPTIVE_MUTEX_INITIALIZER_NP,
                                  .unit_size = UNIT_SIZE_FIRST};
}

bool schedule_share_release(struct schedule_share *share)
{
    return atomic_fetch_sub(&share->holders, 1) == 1;
}

void schedule_free(struct schedule *schedule)
{
    if (schedule->share && schedule_share_release(schedule->share))
        free(schedule->share);
    buffer_free(&schedule->path);
    pthread_mutex_destroy(&schedule->lock);
}

static void add_entry(const struct schedule *schedule, struct schedule_unit *unit, size_t node,
                      int cause)
{
    unit->entries[unit->count++] =
        (struct schedule_entry){(uint32_t)node, (uint32_t)(schedule->roots_begun - 1), cause};
}

static void begin_root(struct schedule *schedule, struct schedule_unit *unit)
{
    const struct search *search = schedule->search;
    const struct search_root *root = &search->roots[schedule->roots_begun++];
    if (root->cause) {
        add_entry(schedule, unit, root->node, root->cause);
        return;
    }
    const struct tree_view_node *node = &search->view->nodes[root->node];
    bool directory = S_ISDIR(node->mode);
    enum search_directories policy = search->options->directories;
    bool filtered = search->streams || search->options->filtered;
    if ((!filtered && globs_exclude_operand(search->options, root->name, directory)) ||
        (directory && policy == DIRECTORIES_SKIP))
        return;
    if (directory && policy == DIRECTORIES_REFUSE) {
        add_entry(schedule, unit, root->node, -EISDIR);
        return;
    }
    schedule->node = root->node;
    schedule->end = node->end;
}

/* Returns the next node to look at. */
static size_t pass_directory(struct schedule *schedule, struct schedule_unit *unit, size_t index)
{
    const struct search *search = schedule->search;
    const struct tree_view_node *node = &search->view->nodes[index];
    if (walk_excludes(search, &search->roots[schedule->roots_begun - 1], index, &schedule->path))
        return node->end;
    if (tree_view_allows(node, search->caller))
        return index + 1;
    add_entry(schedule, unit, index, -EACCES);
    return node->end;
}

static void cut_part(struct schedule *schedule, struct schedule_unit *unit)
{
    const struct text_file *file = &schedule->search->view->nodes[schedule->node].text;
    add_entry(schedule, unit, schedule->node, 0);
    unit->share = schedule->share;
    unit->from = schedule->piece ? file->pieces[schedule->piece].plain_offset : 0;
    for (uint64_t size = 0; schedule->piece < file->piece_count && size < schedule->unit_size;)
        size += file->pieces[schedule->piece++].size;
    if (schedule->piece < file->piece_count) {
        unit->to = file->pieces[schedule->piece].plain_offset;
        atomic_fetch_add(&schedule->share->holders, 1);
        return;
    }
    /* The last part inherits the schedule's hold. */
    unit->to = file->size;
    schedule->share = NULL;
    schedule->node++;
}

/* Without memory for a share, the file is simply not split. */
static bool begin_split(struct schedule *schedule, const struct text_file *file)
{
    if (schedule->search->streams || !schedule->job->may_split ||
        !schedule->job->may_split(schedule->job->context, file))
        return false;
    schedule->share = calloc(1, sizeof *schedule->share);
    schedule->piece = 0;
    if (schedule->share)
        atomic_store(&schedule->share->holders, 1);
    return schedule->share != NULL;
}

static void fill_unit(struct schedule *schedule, struct schedule_unit *unit)
{
    const struct tree_view_node *nodes = schedule->search->view->nodes;
    uint64_t size = 0;
    while (!schedule->share && size < schedule->unit_size && unit->count < UNIT_ENTRIES_MAX) {
        if (schedule->node == schedule->end) {
            if (schedule->roots_begun == schedule->search->root_count)
                break;
            begin_root(schedule, unit);
            continue;
        }
        const struct tree_view_node *node = &nodes[schedule->node];
        if (S_ISDIR(node->mode)) {
            schedule->node = pass_directory(schedule, unit, schedule->node);
        } else if (node->text.size <= 2 * schedule->unit_size ||
                   !begin_split(schedule, &node->text)) {
            size += node->text.size;
            add_entry(schedule, unit, schedule->node++, 0);
        }
    }
    if (schedule->share && !unit->count)
        cut_part(schedule, unit);
}

bool schedule_next(struct schedule *schedule, struct schedule_unit *unit)
{
    unit->count = 0;
    unit->share = NULL;
    pthread_mutex_lock(&schedule->lock);
    fill_unit(schedule, unit);
    if (unit->count)
        unit->number = schedule->units++;
    if (schedule->unit_size < UNIT_SIZE_MAX)
        schedule->unit_size += schedule->unit_size / 8;
    if (schedule->node == schedule->end && schedule->roots_begun == schedule->search->root_count)
        atomic_store(&schedule->exhausted, true);
    pthread_mutex_unlock(&schedule->lock);
    return unit->count > 0;
}
