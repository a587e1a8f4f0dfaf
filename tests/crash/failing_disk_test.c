/* Makes each call that the workload makes to the disk fail in turn.
 *
 * The steps that promise durability divide the workload into stretches, and run N fails call N of
 * every stretch. The disk recovers when the step ends. The error must have reached the caller or
 * have done no harm, the store must carry on, and its next promise must hold against a power cut.
 */
#include "tests/support/disk.h"
#include "tests/support/stores.h"
#include "tests/support/testing.h"
#include "tests/support/workload.h"

struct trial {
    const struct workload_history *history;
    struct disk *disk;
    struct workload workload;
    struct path image;
    size_t failing_call, step;
    int code;
    size_t count; /* of calls that fail in a row */
    struct buffer state;
};

static void give_up(const struct trial *trial, const char *what, const char *detail)
{
    disk_print_calls(trial->disk, disk_calls(trial->disk));
    fail_now("%s at call %zu; in step %zu %s\n%s", error_cause(trial->code), trial->failing_call,
             trial->step, what, detail);
}

static void expect_state(struct trial *trial, struct store *store, size_t first_step)
{
    int code = stores_describe(store, &trial->state);
    if (code)
        give_up(trial, "the store cannot be read", error_cause(code));
    if (!workload_had_state(trial->history, first_step, trial->step, &trial->state))
        give_up(trial, "the store is in a wrong state", (const char *)trial->state.data);
}

static void expect_after_cut(struct trial *trial, enum disk_cut cut, size_t first_step)
{
    struct random random = random_seeded(trial->failing_call);
    disk_image(trial->disk, disk_calls(trial->disk), cut, &random, trial->image.text);
    struct store *store;
    struct error error;
    if (store_open(trial->image.text, &(struct store_options){.access = STORE_CREATE}, &store,
                   &error))
        give_up(trial, cut == CUT_PROCESS ? "a kill is fatal" : "a power cut is fatal", error.text);
    expect_state(trial, store, first_step);
    store_abandon(store);
}

static size_t last_promise(size_t step, enum workload_promise promise)
{
    while (step > 0 && workload_promise(--step) < promise)
        continue;
    return step;
}

/* Older data is whole while the disk fails, and the step succeeds once it works again. */
static void recover_from(struct trial *trial, int code)
{
    if (code != trial->code)
        give_up(trial, "another error is returned", error_cause(code));
    if (trial->workload.store)
        expect_state(trial, trial->workload.store, trial->step ? trial->step - 1 : 0);
    expect_after_cut(trial, CUT_PROCESS, last_promise(trial->step, SURVIVES_KILL));
    expect_after_cut(trial, CUT_AT_RANDOM, last_promise(trial->step, SURVIVES_POWER_CUT));
    disk_fail(trial->disk, 0, 0, 0);
    /* Opening drops cached pages to see what the disk holds. That does not pass through the seam,
     * so here they were written after all; stale_cache_test.sh has the case that they were not. */
    if (!trial->workload.store)
        disk_save_failed_syncs(trial->disk);
    code = workload_run(&trial->workload, trial->step);
    if (code)
        give_up(trial, "the store fails on a mended disk", error_cause(code));
}

/* Runs the steps up to the next promise. True if the failing call was among theirs. */
static bool run_stretch(struct trial *trial, size_t nth)
{
    size_t failures = disk_failures(trial->disk);
    trial->failing_call = disk_calls(trial->disk) + nth;
    disk_fail(trial->disk, trial->failing_call, trial->count, trial->code);
    for (bool hit = false;; trial->step++) {
        int code = workload_run(&trial->workload, trial->step);
        if (code)
            recover_from(trial, code);
        if (!hit && disk_failures(trial->disk) > failures) {
            hit = true;
            disk_fail(trial->disk, 0, 0, 0);
        }
        if (workload_promise(trial->step) != SURVIVES_POWER_CUT)
            continue;
        if (hit && trial->workload.store)
            expect_state(trial, trial->workload.store, trial->step);
        if (hit)
            expect_after_cut(trial, CUT_EVERYTHING, trial->step);
        return hit;
    }
}

static void fail_everywhere(const struct workload_history *history, int code, size_t count)
{
    struct trial trial = {
        .history = history, .image = scratch_create_in_memory(), .code = code, .count = count};
    size_t hits = 0, hits_before = SIZE_MAX;
    for (size_t nth = 0; hits != hits_before; nth++) {
        hits_before = hits;
        trial.disk = disk_create();
        trial.workload =
            (struct workload){.path = scratch_create_in_memory(), .io = disk_methods(trial.disk)};
        for (trial.step = 0; trial.step < workload_step_count(); trial.step++)
            hits += run_stretch(&trial, nth);
        scratch_remove(trial.workload.path.text);
        disk_destroy(trial.disk);
    }
    buffer_free(&trial.state);
    assert_true(hits > history->calls[workload_step_count() - 1] * 3 / 4);
}

static void a_disk_that_fills_at_any_call_loses_nothing(void **state)
{
    fail_everywhere(*state, -ENOSPC, SIZE_MAX);
}

static void one_io_error_at_any_call_loses_nothing(void **state)
{
    fail_everywhere(*state, -EIO, 1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_disk_that_fills_at_any_call_loses_nothing),
        cmocka_unit_test(one_io_error_at_any_call_loses_nothing),
    };
    return cmocka_run_group_tests(tests, workload_setup, workload_teardown);
}
