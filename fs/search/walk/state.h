/* The state of a running search: its options, the files to search, the sink for its output, and
 * its outcome. All its threads share it. */
#ifndef FS_SEARCH_WALK_STATE_H
#define FS_SEARCH_WALK_STATE_H

#include "fs/search/options/options.h"
#include "fs/search/text/stream.h"
#include "fs/store/tree_view.h"

/* All but the first and the last are messages: whole lines of UTF-8 without control characters. */
enum search_stream {
    SEARCH_OUTPUT,
    SEARCH_DENIED, /* the caller may not read a file or directory */
    SEARCH_FAILED, /* some of a file could not be searched */
    SEARCH_BINARY, /* a binary file matches */
    SEARCH_ADVICE, /* worth saying once, however many searches a command makes */
    SEARCH_HINT,   /* likewise, but only if none of those searches finds anything */
    SEARCH_STATS,  /* --stats */
    /* With --search-zip, the name and a NUL for each compressed file of a store. The caller is to
     * search it, and print the result at this place. */
    SEARCH_COMPRESSED,
};

/* Called in order and by one thread at a time. It may block, which holds the search back. A result
 * other than 0 ends the search and is returned from it. */
struct search_sink {
    int (*write)(void *context, enum search_stream stream, struct bytes bytes);
    void *context;
    bool is_one_text; /* messages end up among the output, as in an attribute's value */
};

/* A file or directory to search. */
struct search_root {
    size_t node;      /* in the view */
    const char *name; /* as it is shown; "" for a directory whose files go by relative paths */
    int cause;        /* why it cannot be searched, or 0 */
};

/* Files that are not in a store. */
struct search_streams {
    char *const *names;
    size_t count;
    /* Called from many threads, and maybe more than once for a file. */
    int (*open)(void *context, size_t index, struct byte_stream **stream);
    void *context;
};

/* Why a file is not searched: the search would read what it prints. */
#define EOUTPUT ETXTBSY

struct search {
    /* Set by the caller, with all else zeroed. */
    const struct search_options *options;
    const struct caller *caller;
    struct search_sink sink;
    /* Counts the threads of all searches that share it, so that many cannot take over the machine.
     * NULL if this one has the process to itself. */
    atomic_uint *running_threads;
    /* Whether statistics that depend on files which the caller cannot read may be shown. */
    bool trusted;

    atomic_bool stop; /* set it from any thread to end the search, with -ECANCELED */

    /* Set by search_run for the command. */
    struct store *store;                  /* or */
    const struct search_streams *streams; /* each of which is a node of the view, and a root */
    const struct tree_view *view;
    const struct search_root *roots;
    size_t root_count;
    const struct tree_view_node *output; /* the file that the caller prints to, or NULL */
    struct error *error;                 /* search_run's */
    struct survey *survey;               /* while snapshots are walked; see survey.h */

    /* The files whose text may have been missed, for notices.h. */
    struct {
        atomic_size_t compressed;
        atomic_bool archive, other_encoding, appended_utf16, escaped;
    } met;

    /* The outcome: grep's exit status is 2 if troubled, else 0 if matched. */
    atomic_bool matched;
    atomic_bool troubled;
};

/* Sends one message, outside a walk. */
int search_say(struct search *search, enum search_stream stream, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

#endif
