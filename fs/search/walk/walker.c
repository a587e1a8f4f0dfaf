#include "fs/search/walk/walker.h"

#include "codec/search/finder.h"
#include "fs/os/mapped.h"
#include "fs/search/options/globs.h"
#include "fs/search/text/escape.h"
#include "fs/search/walk/survey.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

void walk_path(const struct search *search, const struct search_root *root, size_t node,
               struct buffer *out)
{
    size_t length = strlen(root->name);
    if (node == root->node) {
        buffer_put_string(out, length ? root->name : ".");
        return;
    }
    while (length && root->name[length - 1] == '/')
        length--;
    buffer_put(out, root->name, length);
    if (*root->name)
        buffer_put_u8(out, '/');
    tree_view_path(search->view, root->node, node, out);
}

bool walk_excludes(const struct search *search, const struct search_root *root, size_t node,
                   struct buffer *scratch)
{
    if (!search->options->glob_count || node == root->node || survey_is_under_way(search))
        return false;
    buffer_clear(scratch);
    walk_path(search, root, node, scratch);
    buffer_put_u8(scratch, 0);
    return !scratch->failed && globs_exclude(search->options, (const char *)scratch->data,
                                             S_ISDIR(search->view->nodes[node].mode));
}

struct buffer *walker_output(struct walker *walker)
{
    return &walker->chunk.output;
}

/* In a survey, where to note what the walker would print. Otherwise NULL. */
static struct survey_finding *finding_of(const struct walker *walker, size_t node)
{
    const struct search *search = walker->walk->search;
    return survey_is_under_way(search) ? &search->survey->findings[node] : NULL;
}

static int offer(struct walker *walker, bool urgent)
{
    struct survey_finding *finding = finding_of(walker, walker->part.node);
    if (finding && walker->chunk.output.size) {
        finding->shows = true;
        walker->chunk.output.size = 0;
    }
    int result =
        reorder_buffer_offer(walker->walk->reorder, walker->unit.number, &walker->chunk, urgent);
    walker->committed = walker->chunk.output.size;
    return result;
}

int walker_commit(struct walker *walker)
{
    return offer(walker, false);
}

int walker_flush(struct walker *walker)
{
    return offer(walker, true);
}

static bool keeps_quiet(const struct walker *walker, const struct walk_part *part)
{
    struct survey_finding *finding = finding_of(walker, part->node);
    if (finding)
        finding->speaks = true;
    return finding != NULL;
}

void walker_hand_over(struct walker *walker, const struct walk_part *part)
{
    if (keeps_quiet(walker, part))
        return;
    buffer_clear(&walker->path);
    walk_path(walker->walk->search, part->root, part->node, &walker->path);
    buffer_put_u8(&walker->path, 0);
    output_chunk_add_message(&walker->chunk, SEARCH_COMPRESSED, buffer_bytes(&walker->path));
    walker->chunk.messages.failed |= walker->path.failed;
}

void walker_say(struct walker *walker, const struct walk_part *part, enum search_stream stream,
                const char *text)
{
    struct search *search = walker->walk->search;
    if (keeps_quiet(walker, part))
        return;
    if (stream == SEARCH_FAILED || stream == SEARCH_DENIED)
        atomic_store(&search->troubled, true);
    struct buffer path = {0}, line = {0};
    walk_path(search, part->root, part->node, &path);
    escape_message(&line, buffer_bytes(&path));
    buffer_printf(&line, ": %s\n", text);
    output_chunk_add_message(&walker->chunk, stream, buffer_bytes(&line));
    if (path.failed || line.failed)
        walker->chunk.messages.failed = true;
    buffer_free(&path);
    buffer_free(&line);
}

const char *walk_cause(int cause)
{
    if (cause == -EOUTPUT)
        return "input file is also the output";
    return cause == -E2BIG ? "A line is too long to search" : error_cause(cause);
}

/* What is too costly here will be so in many places, and each takes a while to find out. */
static void refuse_pattern(struct walker *walker, const struct walk_part *part)
{
    struct search_walk *walk = walker->walk;
    if (!atomic_exchange(&walk->refused, true)) {
        struct buffer path = {0};
        walk_path(walk->search, part->root, part->node, &path);
        buffer_put_u8(&path, 0);
        error_format(walk->search->error, "the pattern is too costly to match in %s",
                     path.failed ? "a file" : (const char *)path.data);
        buffer_free(&path);
    }
    reorder_buffer_fail(walk->reorder, -E2BIG);
}

void walker_skipped(struct walker *walker, const struct walk_part *part, uint64_t plain_offset,
                    uint64_t size, int cause)
{
    if (cause == -E2BIG && size <= FINDER_LINE_MAX) {
        refuse_pattern(walker, part);
        return;
    }
    struct error sentence;
    error_format(&sentence, "%s; %" PRIu64 " bytes at offset %" PRIu64 " were not searched",
                 walk_cause(cause), size, plain_offset);
    walker_say(walker, part, SEARCH_FAILED, sentence.text);
}

static int replace_worker(struct walker *walker)
{
    const struct walk_job *job = walker->walk->job;
    if (walker->worker)
        job->destroy_worker(job->context, walker->worker);
    walker->worker = NULL;
    void *worker;
    int result = job->create_worker(job->context, walker, &worker);
    if (!result)
        walker->worker = worker;
    return result;
}

static void report_failed_part(struct walker *walker, int cause)
{
    walker->chunk.output.size = walker->committed;
    walker_say(walker, &walker->part, SEARCH_FAILED, walk_cause(cause));
}

/* Takes the tally from the survey, if that is all that a visit would give. */
static bool recall_tally(struct walker *walker)
{
    struct search *search = walker->walk->search;
    const struct survey *survey = search->survey;
    if (!survey || !survey->origins || !walker->walk->job->only_counts)
        return false;
    const struct survey_finding *finding = &survey->findings[survey->origins[walker->part.node]];
    if (finding->speaks)
        return false;
    atomic_store(&walker->part.tally->count, finding->count);
    if (finding->count)
        atomic_store(&search->matched, true);
    return true;
}

static int visit_part(void *context)
{
    struct walker *walker = context;
    if (recall_tally(walker))
        return 0;
    walker->committed = walker->chunk.output.size;
    walker->visiting = true;
    int result = walker->walk->job->visit(walker->worker, &walker->part);
    walker->visiting = false;
    if (!spoils_only_a_range(result))
        return result;
    report_failed_part(walker, result);
    return 0;
}

/* After a fault has cut a visit short. */
static int recover(struct walker *walker)
{
    walker->visiting = false;
    report_failed_part(walker, -EIO);
    return replace_worker(walker);
}

static int conclude(struct walker *walker)
{
    const struct walk_job *job = walker->walk->job;
    struct survey_finding *finding = finding_of(walker, walker->part.node);
    if (finding)
        finding->count = atomic_load(&walker->part.tally->count);
    return job->conclude && !atomic_load(&walker->part.tally->left_out)
               ? job->conclude(walker->worker, &walker->part)
               : 0;
}

/* Sets the walker's part to the entry's whole file. Returns whether to visit it. */
static bool admit(struct walker *walker, const struct schedule_entry *entry)
{
    const struct search *search = walker->walk->search;
    const struct tree_view_node *node = &search->view->nodes[entry->node];
    const struct search_root *root = &search->roots[entry->root];
    walker->part = (struct walk_part){
        &node->text, entry->node, root, 0, node->text.size, NULL, walker->walk->job->repeated};
    int cause = entry->cause;
    if (!cause) {
        if (walk_excludes(search, root, entry->node, &walker->path))
            return false;
        cause = !tree_view_allows(node, search->caller) ? -EACCES
                : node == search->output                ? -EOUTPUT
                                                        : 0;
        if (!cause)
            return true;
    }
    if (!walker->walk->job->repeated && !(walker->unit.share && walker->unit.from))
        walker_say(walker, &walker->part, SEARCH_DENIED, walk_cause(cause));
    return false;
}

static int visit_remaining_files(void *context)
{
    struct walker *walker = context;
    const atomic_bool *stop = &walker->walk->search->stop;
    int result = 0;
    while (!result && walker->entries_begun < walker->unit.count) {
        size_t index = walker->entries_begun++;
        if (atomic_load_explicit(stop, memory_order_relaxed))
            return -ECANCELED;
        if (!admit(walker, &walker->unit.entries[index]))
            continue;
        walker->tally = (struct walk_tally){0};
        walker->part.tally = &walker->tally;
        result = visit_part(walker);
        if (!result)
            result = conclude(walker);
    }
    return result;
}

/* One guard for all the files, since one for each would cost as much as skipping the file does. */
static int visit_files(struct walker *walker)
{
    int result = 0;
    for (walker->entries_begun = 0; !result && walker->entries_begun < walker->unit.count;) {
        result = mapped_call(visit_remaining_files, walker);
        if (walker->visiting && !(result = recover(walker)))
            result = conclude(walker);
    }
    return result;
}

/* Lets go of the unit's share, even if `result` shows that the walk has already failed. */
static int visit_share(struct walker *walker, int result)
{
    struct schedule_unit *unit = &walker->unit;
    bool admitted = !result && admit(walker, &unit->entries[0]);
    if (admitted) {
        walker->part.from = unit->from;
        walker->part.to = unit->to;
        walker->part.tally = &unit->share->tally;
        result = mapped_call(visit_part, walker);
        if (walker->visiting)
            result = recover(walker);
    }
    /* Before letting go, so that no other thread concludes the file from half a tally. */
    if (result)
        reorder_buffer_fail(walker->walk->reorder, result);
    if (schedule_share_release(unit->share)) {
        if (admitted && !result)
            result = conclude(walker);
        free(unit->share);
    }
    return result;
}

int walker_do_unit(struct walker *walker)
{
    struct reorder_buffer *reorder = walker->walk->reorder;
    int result = reorder_buffer_begin(reorder, walker->unit.number);
    if (!result && !walker->worker)
        result = replace_worker(walker);
    if (walker->unit.share)
        result = visit_share(walker, result);
    else if (!result)
        result = visit_files(walker);
    return result ? result : reorder_buffer_end(reorder, walker->unit.number, &walker->chunk);
}
