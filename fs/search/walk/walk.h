/* A parallel walk over the files of a search. It calls a job for each file that the caller may
 * read, and streams what the job prints in the files' order, with bounded memory.
 *
 * The walk applies permissions and globs, reports what is denied, and survives SIGBUS from mapped
 * segments. A command may walk several times in one search.
 */
#ifndef FS_SEARCH_WALK_WALK_H
#define FS_SEARCH_WALK_WALK_H

#include "fs/search/walk/state.h"

/* One thread of a walk. */
struct walker;

/* What the parts of one file add up. */
struct walk_tally {
    _Atomic uint64_t count;
    atomic_bool settled;  /* for a job to note that the other parts need not be searched */
    atomic_bool left_out; /* or that the file was not searched, and is not to be concluded */
};

/* A file, or the share of a large one that one thread takes. */
struct walk_part {
    const struct text_file *file;
    size_t node; /* in the view */
    const struct search_root *root;
    uint64_t from, to; /* piece boundaries or the file's ends */
    struct walk_tally *tally;
    bool repeated; /* the job's */
};

struct walk_job {
    int (*create_worker)(void *context, struct walker *walker, void **worker);
    /* May be called by several threads at once. */
    void (*destroy_worker)(void *context, void *worker);
    /* Runs inside mapped_call. After a fault the file is reported and the worker is replaced. A
     * result of -EDAMAGED, -EIO or -E2BIG is reported against the file; any other but 0 ends the
     * walk and is returned. */
    int (*visit)(void *worker, const struct walk_part *part);
    /* Optional. Called once for each file after all its parts, with whichever part ended last. */
    int (*conclude)(void *worker, const struct walk_part *part);
    /* Optional. Whether this large file may be visited in parts. Reads no stored bytes. */
    bool (*may_split)(void *context, const struct text_file *file);
    void *context;
    /* A visit does no more than add to the tally, and set `matched` if it adds anything. */
    bool only_counts;
    bool repeated; /* an earlier walk has reported what is denied */
};

int walk_run(struct search *search, const struct walk_job *job);

/* Where a job prints. It calls walker_commit after each whole line or record. */
struct buffer *walker_output(struct walker *walker);
/* May wait for earlier files to be sent. Returns -ECANCELED once the search should end. */
int walker_commit(struct walker *walker);
/* The same, and sends all that has been printed. Call it before waiting for input. */
int walker_flush(struct walker *walker);
/* Names the file in SEARCH_COMPRESSED, at this point of the output. */
void walker_hand_over(struct walker *walker, const struct walk_part *part);
/* Says "PATH: `text`" at this point of the output. SEARCH_FAILED makes the search troubled. */
void walker_say(struct walker *walker, const struct walk_part *part, enum search_stream stream,
                const char *text);
/* Says that a range cannot be searched; takes the arguments of find_job.skipped. A pattern that
 * is too costly ends the whole walk, with -E2BIG. */
void walker_skipped(struct walker *walker, const struct walk_part *part, uint64_t plain_offset,
                    uint64_t size, int cause);

/* Why a file cannot be searched, in words. */
const char *walk_cause(int cause);
/* Appends a file's path as the user should see it. */
void walk_path(const struct search *search, const struct search_root *root, size_t node,
               struct buffer *out);
/* Whether the globs leave out a node that was met below a root. */
bool walk_excludes(const struct search *search, const struct search_root *root, size_t node,
                   struct buffer *scratch);

#endif
