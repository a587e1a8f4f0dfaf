#include "fs/fuse/busy_poll.h"

#include "tests/support/testing.h"

enum {
    START_US = 1000000
};

static bool look_up(struct busy_poll *busy_poll, uint32_t caller)
{
    return busy_poll_note_request(busy_poll,
                                  &(struct fuse_in_header){.opcode = FUSE_LOOKUP, .pid = caller});
}

static void programs_that_run_one_after_another_are_lone_callers(void **state)
{
    (void)state;
    struct busy_poll busy_poll = {0};
    for (uint32_t request = 0; request < 1000; request++) {
        assert_true(look_up(&busy_poll, 100 + request / 5));
        assert_true(
            busy_poll_note_request(&busy_poll, &(struct fuse_in_header){.opcode = FUSE_RELEASE}));
    }
}

static void callers_that_take_turns_are_a_crowd_until_one_is_left(void **state)
{
    (void)state;
    for (uint32_t callers = 2; callers < 6; callers++) {
        struct busy_poll busy_poll = {0};
        look_up(&busy_poll, 100);
        for (uint32_t request = 1; request < 1000; request++)
            assert_false(look_up(&busy_poll, 100 + request % callers));
        for (int request = 0; request < 40; request++)
            look_up(&busy_poll, 100);
        assert_true(look_up(&busy_poll, 100));
    }
}

static void callers_that_cannot_be_told_apart_are_a_crowd(void **state)
{
    (void)state;
    struct busy_poll busy_poll = {0};
    look_up(&busy_poll, 0);
    for (int request = 0; request < 100; request++)
        assert_false(look_up(&busy_poll, 0));
}

static void a_single_slow_step_of_the_caller_causes_no_pause(void **state)
{
    (void)state;
    struct busy_poll busy_poll = {0};
    for (uint64_t now_us = START_US, step = 0; step < 100; step++) {
        busy_poll_note_wait(&busy_poll, now_us, now_us + BUSY_POLL_US, step % 2);
        now_us += BUSY_POLL_US;
        assert_false(busy_poll_is_paused(&busy_poll, now_us));
    }
}

/* The share of a second, in percent, that goes to waits of this length and outcome. */
static uint64_t share_spent_waiting(uint64_t wait_us, bool received)
{
    struct busy_poll busy_poll = {0};
    uint64_t spent_us = 0;
    for (uint64_t now_us = START_US; now_us < START_US + 1000000; now_us++) {
        if (busy_poll_is_paused(&busy_poll, now_us))
            continue;
        busy_poll_note_wait(&busy_poll, now_us, now_us + wait_us, received);
        now_us += wait_us;
        spent_us += wait_us;
    }
    return spent_us / 10000;
}

static void waiting_in_vain_takes_a_small_share_of_the_time(void **state)
{
    (void)state;
    assert_in_range(share_spent_waiting(BUSY_POLL_US, false), 1, 6);
}

static void queueing_behind_a_busy_program_takes_a_small_share_of_the_time(void **state)
{
    (void)state;
    assert_in_range(share_spent_waiting(4000, true), 1, 2);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(programs_that_run_one_after_another_are_lone_callers),
        cmocka_unit_test(callers_that_take_turns_are_a_crowd_until_one_is_left),
        cmocka_unit_test(callers_that_cannot_be_told_apart_are_a_crowd),
        cmocka_unit_test(a_single_slow_step_of_the_caller_causes_no_pause),
        cmocka_unit_test(waiting_in_vain_takes_a_small_share_of_the_time),
        cmocka_unit_test(queueing_behind_a_busy_program_takes_a_small_share_of_the_time),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
