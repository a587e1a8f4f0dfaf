#include "fs/store/check.h"

#include "fs/store/core/commit.h"
#include "fs/store/disk/guarded.h"
#include "fs/store/fork_rescue.h"
#include "fs/store/unfolding.h"
#include "fs/store/upkeep/background.h"
#include "fs/store/upkeep/evacuate.h"
#include "fs/store/upkeep/indexing.h"
#include "fs/store/upkeep/sweep.h"

#include <stdlib.h>

static bool is_damaged(const struct segment *segment)
{
    size_t start, end;
    return !segment->lost && segment_find_damage(segment, 0, &start, &end);
}

static bool has_bad_index(const struct segment *segment)
{
    return segment->index ? indexing_verify(segment) != 0 : segment->index_refused;
}

static void check_segment(const struct store *store, const struct segment *segment,
                          struct check_job *job)
{
    for (size_t start, end = 0;
         !segment->lost && segment_find_damage(segment, end, &start, &end);) {
        job->flaws++;
        core_notice(store, "%s/%s is damaged from byte %zu to %zu", store->folder.path,
                    folder_name(FILE_SEGMENT, segment->number).text, start, end - 1);
    }
    if (has_bad_index(segment)) {
        job->flaws++;
        core_notice(store, "%s/%s is damaged or out of date; no answer depends on it",
                    store->folder.path, folder_name(FILE_INDEX, segment->number).text);
    }
}

static int check_own_files(const struct store *store, struct check_job *job)
{
    struct generation **generations;
    size_t count;
    int result = core_list_generations(store, &generations, &count);
    if (result)
        return result;
    job->lost_changes = store->is_rolled_back;
    job->other_sides = store->other_side_count;
    job->flaws += store->flaws + store->checkpoint.healed;
    for (size_t i = 0; i < count; i++)
        job->flaws += generations[i]->healed;
    free(generations);
    for (size_t i = 0; i < store->segment_count; i++)
        check_segment(store, store->segments[i], job);
    return 0;
}

struct checker {
    struct check_job *job;
    const struct tree_view *view;
    const char *prefix; /* of its paths */
    struct block_coder *coder;
    struct buffer plain, path;
    struct block_table intact; /* blocks that have been read whole */
    uint64_t total;
};

static bool is_readable(struct checker *checker, const struct text_piece *piece)
{
    struct extent extent = {
        .block = (struct stored_block *)piece->block, .size = piece->size, .skip = piece->skip};
    struct check_job *job = checker->job;
    if (!*checker->prefix)
        job->checked_bytes += piece->size;
    if (job->progress)
        job->progress(job->context, job->checked_bytes, checker->total);
    if (!piece->block || block_table_find(&checker->intact, extent.block))
        return true;
    if (extent_read(&extent, checker->coder, checker->plain.data) != 0)
        return false;
    if (!extent_is_slice(&extent))
        block_table_add(&checker->intact, extent.block); /* only saves time */
    return true;
}

static void report_lost(struct checker *checker, size_t node, uint64_t from, uint64_t to)
{
    if (from == to)
        return;
    buffer_clear(&checker->path);
    buffer_put_string(&checker->path, checker->prefix);
    tree_view_path(checker->view, 0, node, &checker->path);
    checker->job->lost_ranges++;
    checker->job->lost(checker->job->context, buffer_bytes(&checker->path), from, to);
}

static void check_file(struct checker *checker, size_t node)
{
    const struct text_file *text = &checker->view->nodes[node].text;
    uint64_t from = 0, to = 0;
    for (size_t i = 0; i < text->piece_count; i++) {
        const struct text_piece *piece = &text->pieces[i];
        if (is_readable(checker, piece))
            continue;
        if (piece->plain_offset != to) {
            report_lost(checker, node, from, to);
            from = piece->plain_offset;
        }
        to = piece->plain_offset + piece->size;
    }
    report_lost(checker, node, from, to);
}

static void check_files(struct checker *checker, const struct tree_view *view)
{
    checker->view = view;
    for (size_t i = 0; i < view->node_count; i++)
        check_file(checker, i);
    checker->view = NULL;
}

/* Reads each version once, and names the damaged ones in every snapshot that has them. */
static int check_snapshots(struct checker *checker, const struct tree_view *folded)
{
    bool *is_damaged = calloc(folded->node_count, sizeof *is_damaged);
    if (!is_damaged)
        return -ENOMEM;
    checker->prefix = STORE_SNAPSHOTS_NAME "/";
    for (size_t i = 0; i < folded->node_count; i++)
        for (size_t piece = 0; piece < folded->nodes[i].text.piece_count; piece++)
            is_damaged[i] |= !is_readable(checker, &folded->nodes[i].text.pieces[piece]);
    struct unfolding unfolding = {0};
    int result = unfolding_begin(&unfolding, folded, is_damaged, false);
    while (result >= 0 && (result = unfolding_next(&unfolding, 1)) == 1)
        check_files(checker, &unfolding.view);
    unfolding_free(&unfolding);
    free(is_damaged);
    return result;
}

static int check_contents(struct store *store, const struct tree_view *view, struct check_job *job)
{
    struct checker checker = {.job = job, .prefix = ""};
    for (size_t i = 0; i < view->node_count; i++) {
        job->files += S_ISREG(view->nodes[i].mode);
        for (size_t piece = 0; piece < view->nodes[i].text.piece_count; piece++)
            checker.total += view->nodes[i].text.pieces[piece].size;
    }
    int result = buffer_reserve(&checker.plain, BLOCK_PLAIN_MAX) ? coder_take(store, &checker.coder)
                                                                 : -ENOMEM;
    if (!result) {
        struct tree_view *folded;
        check_files(&checker, view);
        result = tree_view_take(store, STORE_SNAPSHOTS, &folded);
        if (!result) {
            result = check_snapshots(&checker, folded);
            tree_view_release(folded);
        }
        coder_give(store, checker.coder);
    }
    block_table_clear(&checker.intact);
    buffer_free(&checker.plain);
    buffer_free(&checker.path);
    return result == -ENOENT ? 0 : result;
}

int store_check(struct store *store, struct check_job *job)
{
    pthread_mutex_lock(&store->commit_lock);
    int result = check_own_files(store, job);
    pthread_mutex_unlock(&store->commit_lock);
    struct tree_view *view;
    if (!result)
        result = tree_view_take(store, STORE_ROOT, &view);
    if (result)
        return result;
    result = check_contents(store, view, job);
    tree_view_release(view);
    return result;
}

static int rewrite_vocabulary(const struct folder *folder, const struct generation *generation)
{
    struct header header = folder_header(folder, FILE_VOCABULARY, generation->number);
    struct buffer file = {0};
    int result = guarded_copy(generation->file, &header, &file);
    if (!result)
        result = folder_write(folder, FILE_VOCABULARY, generation->number, buffer_bytes(&file));
    buffer_free(&file);
    return result;
}

static int repair_vocabularies(struct store *store)
{
    struct generation **generations = NULL;
    size_t count = 0;
    pthread_mutex_lock(&store->commit_lock);
    int result = commit_begin_writing(store);
    if (!result)
        result = core_list_generations(store, &generations, &count);
    for (size_t i = 0; i < count && !result; i++)
        if (generations[i]->healed)
            result = rewrite_vocabulary(&store->folder, generations[i]);
    pthread_mutex_unlock(&store->commit_lock);
    free(generations);
    return result;
}

/* A segment with a bad index goes too: its successor then gets a good one. */
static bool needs_repair(const struct store *store, const struct segment *segment, void *context)
{
    (void)store;
    (void)context;
    return is_damaged(segment) || segment->lost || has_bad_index(segment);
}

int store_repair(struct store *store)
{
    struct victims victims = {0};
    background_lock_upkeep(store);
    bool has_lost_side = false;
    int result = fork_rescue(store, &has_lost_side);
    if (!result)
        result = repair_vocabularies(store);
    if (!result)
        result = victims_choose(store, needs_repair, NULL, &victims);
    if (!result)
        result = evacuate(store, &victims, &(struct rewrite){.pool = store->pool});
    victims_free(&victims);
    if (!result || result == -EDAMAGED)
        result = sweep_finish(store);
    pthread_mutex_unlock(&store->upkeep_lock);
    return !result && has_lost_side ? -ENODATA : result;
}
