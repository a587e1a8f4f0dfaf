/* Cuts the power, or kills the process, after every call that the workload makes to the disk. */
#include "tests/support/disk.h"
#include "tests/support/stores.h"
#include "tests/support/testing.h"
#include "tests/support/workload.h"

#include <string.h>

struct trial {
    const struct workload_history *history;
    struct path image;
    size_t calls;
    enum disk_cut cut;
    size_t first_step, last_step; /* the states that it may come back in */
    struct error notice;
};

static void give_up(const struct trial *trial, const char *what, const char *detail)
{
    disk_print_calls(trial->history->disk, trial->calls);
    fail_now("cut %d after %zu calls, in step %zu with step %zu safe: %s\n%s", trial->cut,
             trial->calls, trial->last_step, trial->first_step, what, detail);
}

static void note(void *context, const char *sentence)
{
    struct trial *trial = context;
    error_format(&trial->notice, "%s", sentence);
}

/* A cut is no damage, so nothing may be reported. */
static struct store *open_image(struct trial *trial, enum store_access access, struct buffer *state)
{
    struct store_options options = {.access = access, .notice = note, .notice_context = trial};
    struct store *store;
    struct error error;
    if (store_open(trial->image.text, &options, &store, &error))
        give_up(trial, "it does not open", error.text);
    int code = stores_describe(store, state);
    if (code)
        give_up(trial, "it cannot be read", error_cause(code));
    if (trial->notice.text[0])
        give_up(trial, "it reports a fault", trial->notice.text);
    return store;
}

static void check_recovery(struct trial *trial)
{
    struct buffer state = {0}, later = {0};
    struct store *store = open_image(trial, STORE_CREATE, &state);
    if (!workload_had_state(trial->history, trial->first_step, trial->last_step, &state))
        give_up(trial, "it never was in this state, or not since", (const char *)state.data);

    static const char line[] = "written after the recovery, the recovery, the recovery\n";
    stores_put(store, "afterwards", (struct bytes){(const uint8_t *)line, sizeof line - 1});
    assert_ok(stores_describe(store, &state));
    if (trial->calls % 2)
        store_abandon(store);
    else
        assert_ok(store_close(store));
    assert_ok(store_close(open_image(trial, STORE_READ, &later)));
    if (strcmp((const char *)state.data, (const char *)later.data) != 0)
        give_up(trial, "it changes at the second opening", (const char *)later.data);
    buffer_free(&state);
    buffer_free(&later);
}

static void cut_everywhere(const struct workload_history *history, enum disk_cut cut, uint64_t seed)
{
    struct random random = random_seeded(seed);
    struct trial trial = {.history = history, .image = scratch_create_in_memory(), .cut = cut};
    enum workload_promise needed = cut == CUT_PROCESS ? SURVIVES_KILL : SURVIVES_POWER_CUT;
    size_t step_count = workload_step_count(), finished = 0, last_first_step = 0;
    uint64_t last_image = 0;
    for (; trial.calls <= history->calls[step_count - 1]; trial.calls++) {
        for (; finished < step_count && history->calls[finished] <= trial.calls; finished++) {
            if (workload_promise(finished) >= needed)
                trial.first_step = finished;
        }
        trial.last_step = finished < step_count ? finished : step_count - 1;
        uint64_t image = disk_image(history->disk, trial.calls, cut, &random, trial.image.text);
        if (!trial.calls || image != last_image || trial.first_step != last_first_step)
            check_recovery(&trial);
        last_image = image;
        last_first_step = trial.first_step;
    }
    assert_int_equal(trial.first_step, step_count - 1);
}

static void what_was_flushed_survives_a_kill(void **state)
{
    cut_everywhere(*state, CUT_PROCESS, 1);
}

static void what_was_synced_survives_losing_all_else(void **state)
{
    cut_everywhere(*state, CUT_EVERYTHING, 2);
}

static void names_may_reach_the_disk_before_contents(void **state)
{
    cut_everywhere(*state, CUT_CONTENTS, 3);
}

static void removals_may_reach_the_disk_before_new_names(void **state)
{
    cut_everywhere(*state, CUT_NEW_NAMES, 4);
}

static void sectors_and_names_may_reach_the_disk_in_any_order(void **state)
{
    cut_everywhere(*state, CUT_AT_RANDOM, 5);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(what_was_flushed_survives_a_kill),
        cmocka_unit_test(what_was_synced_survives_losing_all_else),
        cmocka_unit_test(names_may_reach_the_disk_before_contents),
        cmocka_unit_test(removals_may_reach_the_disk_before_new_names),
        cmocka_unit_test(sectors_and_names_may_reach_the_disk_in_any_order),
    };
    return cmocka_run_group_tests(tests, workload_setup, workload_teardown);
}
