#include "codec/search/regex/word_filter.h"

#include "codec/search/regex/dfa.h"

#include <pthread.h>
#include <stdlib.h>

/* An automaton learns as it runs, so each caller borrows one for itself. */
struct runner {
    struct states *states;
    struct effort effort;
    struct runner *next;
};

struct idle_runners {
    pthread_mutex_t lock; /* guards `first`; no other is taken under it */
    struct runner *first;
};

struct word_filter {
    struct program program;
    struct idle_runners *idle; /* points at `storage`, which changes while the filter does not */
    struct idle_runners storage;
};

int word_filter_create(const struct ast *ast, const struct program_plan *plan,
                       struct word_filter **filter)
{
    struct word_filter *made = calloc(1, sizeof *made);
    if (!made)
        return -ENOMEM;
    made->idle = &made->storage;
    pthread_mutex_init(&made->idle->lock, NULL);
    int status = program_compile(ast, plan, &made->program);
    if (status)
        word_filter_destroy(made);
    else
        *filter = made;
    return status;
}

void word_filter_destroy(struct word_filter *filter)
{
    while (filter->idle->first) {
        struct runner *runner = filter->idle->first;
        filter->idle->first = runner->next;
        states_destroy(runner->states);
        free(runner);
    }
    pthread_mutex_destroy(&filter->idle->lock);
    program_free(&filter->program);
    free(filter);
}

static struct runner *borrow_runner(const struct word_filter *filter)
{
    pthread_mutex_lock(&filter->idle->lock);
    struct runner *runner = filter->idle->first;
    if (runner)
        filter->idle->first = runner->next;
    pthread_mutex_unlock(&filter->idle->lock);
    if (runner)
        return runner;
    runner = calloc(1, sizeof *runner);
    if (runner && states_create(&filter->program, &runner->effort, &runner->states)) {
        free(runner);
        return NULL;
    }
    return runner;
}

static void return_runner(const struct word_filter *filter, struct runner *runner)
{
    pthread_mutex_lock(&filter->idle->lock);
    runner->next = filter->idle->first;
    filter->idle->first = runner;
    pthread_mutex_unlock(&filter->idle->lock);
}

size_t word_filter_find(const void *context, struct bytes words)
{
    struct runner *runner = words.size > 0 ? borrow_runner(context) : NULL;
    if (!runner)
        return 0;
    size_t offset = 0;
    effort_renew(&runner->effort, words.size);
    int found = dfa_find_line(runner->states, words, 0, &offset);
    return_runner(context, runner);
    if (found == 0)
        return words.size;
    /* No match is empty, so the byte before its end is in the word. */
    return found > 0 ? offset - 1 : 0;
}
