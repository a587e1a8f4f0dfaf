/* Every kernel that the CPU has, against plain definitions, with its input next to guard pages. */
#include "codec/simd/byte_filter.h"
#include "tests/support/random.h"
#include "tests/support/testing.h"

#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

enum {
    AREA_SIZE = 512 * 1024, /* a multiple of any page size, as is the guard */
    GUARD_SIZE = 64 * 1024,
};

struct areas {
    uint8_t *input, *output;
};

static uint8_t *map_guarded(void)
{
    uint8_t *map =
        mmap(NULL, AREA_SIZE + 2 * GUARD_SIZE, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    assert_true(map != MAP_FAILED);
    assert_ok(mprotect(map + GUARD_SIZE, AREA_SIZE, PROT_READ | PROT_WRITE));
    return map + GUARD_SIZE;
}

static int set_up(void **state)
{
    static struct areas areas;
    areas = (struct areas){map_guarded(), map_guarded()};
    *state = &areas;
    return 0;
}

static size_t size_of_round(struct random *random, size_t round)
{
    return round < 400 ? round / 2 : round < 404 ? FILTER_INPUT_MAX : random_below(random, 5000);
}

/* Bytes below `range`, against the guard in front or the one behind. */
static struct bytes make_input(const struct areas *areas, struct random *random, size_t round,
                               size_t range)
{
    size_t size = size_of_round(random, round);
    uint8_t *data = round % 2 ? areas->input : areas->input + AREA_SIZE - size;
    for (size_t i = 0; i < size; i++)
        data[i] = (uint8_t)(random_below(random, range) * 37);
    return (struct bytes){data, size};
}

static void *output_for(const struct areas *areas, struct bytes input, size_t item_size)
{
    return areas->output + AREA_SIZE - (input.size + KERNEL_SLACK) * item_size;
}

static void make_filter(struct byte_filter *filter, struct random *random, size_t range)
{
    byte_filter_init(filter);
    for (size_t n = 1 + random_below(random, 6); n > 0; n--) {
        unsigned bucket = (unsigned)random_below(random, (size_t)8 << random_below(random, 3));
        for (unsigned i = 0; i < 2 * FILTER_PLACES; i++) {
            unsigned first = (uint8_t)(random_below(random, range) * 37);
            unsigned last = random_below(random, 3) ? first : 255;
            byte_filter_allow(filter, bucket, i % FILTER_PLACES, first, last);
        }
    }
    filter->is_coarse = filter->groups == 1 && random_below(random, 2);
}

static bool passes(const struct byte_filter *filter, struct bytes input, size_t at, bool by_nibbles)
{
    uint32_t buckets = UINT32_MAX;
    for (size_t place = 0; place < FILTER_PLACES; place++) {
        uint8_t byte = at + place >= 2 ? input.data[at + place - 2] : 255;
        uint32_t low = 0, high = 0;
        for (unsigned other = 0; other < 16; other++) {
            low |= filter->buckets[place][other << 4 | (byte & 15U)];
            high |= filter->buckets[place][(byte & 0xf0U) | other];
        }
        if (filter->is_coarse && place != 1)
            high = UINT32_MAX;
        buckets &= by_nibbles ? low & high : filter->buckets[place][byte];
    }
    return buckets != 0;
}

static void filters_pass_what_their_buckets_allow(void **state)
{
    size_t passed = 0;
    for (enum kernel_level level = 0; level < KERNEL_LEVELS && kernels_force(level); level++) {
        struct random random = random_seeded(1);
        print_message("%s\n", kernels_current()->name);
        for (size_t round = 0; round < 600; round++) {
            size_t range = (size_t)1 << random_below(&random, 9);
            struct byte_filter filter;
            make_filter(&filter, &random, range);
            struct bytes input = make_input(*state, &random, round, range);
            uint16_t *offsets = output_for(*state, input, sizeof *offsets);
            size_t count = byte_filter_scan(&filter, input, offsets), next = 0;
            for (size_t at = 0; at < input.size; at++) {
                bool listed = next < count && offsets[next] == at;
                assert_true(listed ? passes(&filter, input, at, filter.kernels->by_nibbles)
                                   : !passes(&filter, input, at, false));
                next += listed;
            }
            assert_int_equal(next, count);
            passed += count;
        }
    }
    assert_true(passed > 10000);
}

static void ranks_are_those_of_the_dense_code(void **state)
{
    for (enum kernel_level level = 0; level < KERNEL_LEVELS && kernels_force(level); level++) {
        struct random random = random_seeded(2);
        for (size_t round = 0; round < 600; round++) {
            uint32_t s = 1 + (uint32_t)random_below(&random, 255);
            struct dense_code code = {s, 256 - s};
            struct bytes input = make_input(*state, &random, round, 256);
            uint32_t *ranks = output_for(*state, input, sizeof *ranks);
            size_t count = kernels_current()->ranks(code, input, ranks), next = 0;
            for (size_t at = 0, length; at < input.size; at += length, next++) {
                uint64_t rank;
                length = dense_decode(code, input.data + at, input.size - at, &rank);
                if (length == 0)
                    break;
                assert_true(next < count && ranks[next] < dense_capacity(code, DENSE_CODEWORD_MAX));
                assert_true(length > DENSE_CODEWORD_MAX || ranks[next] == rank);
            }
            assert_int_equal(next, count);
        }
    }
}

static void members_are_the_codewords_in_the_set(void **state)
{
    static uint64_t words[1024];
    size_t kept = 0;
    for (enum kernel_level level = 0; level < KERNEL_LEVELS && kernels_force(level); level++) {
        struct random random = random_seeded(3);
        for (size_t round = 0; round < 600; round++) {
            uint32_t s = 1 + (uint32_t)random_below(&random, 255);
            struct dense_code code = {s, 256 - s};
            struct rank_bits set = {words, (uint32_t)random_below(&random, 64 * 1024)};
            for (size_t i = 0; i < 1024; i++)
                words[i] = random_next(&random);
            words[set.universe / 64] &= ~(1ULL << set.universe % 64);
            struct bytes input = make_input(*state, &random, round, 256);
            uint16_t *offsets = output_for(*state, input, sizeof *offsets);
            for (size_t at = 0; at < input.size; at++)
                offsets[at] = (uint16_t)at;
            size_t count = kernels_current()->members(code, set, input.data, offsets, input.size);
            size_t next = 0;
            for (size_t at = 0; at < input.size; at++) {
                uint32_t rank = dense_rank(code, at > 1 ? input.data[at - 2] : 255,
                                           at > 0 ? input.data[at - 1] : 255, input.data[at]);
                if (input.data[at] >= code.c && rank_bits_has(set, rank))
                    assert_true(next < count && offsets[next++] == at);
            }
            assert_int_equal(next, count);
            kept += count;
        }
    }
    assert_true(kept > 10000);
}

/* Each cap is tried in a child, before anything in this process has made the choice. */
static void the_environment_caps_the_choice(void **state)
{
    (void)state;
    const struct kernels *versions[] = {kernels_portable(), kernels_avx2(), kernels_avx512()};
    const char *caps[] = {"portable", "avx2", "avx512"};
    const struct kernels *best = NULL;
    for (size_t level = 0; level < KERNEL_LEVELS; level++) {
        best = versions[level] ? versions[level] : best;
        pid_t child = fork();
        if (child == 0)
            _exit(setenv("SCDC_KERNEL", caps[level], 1) || kernels_current() != best);
        int status;
        assert_int_equal(waitpid(child, &status, 0), child);
        assert_int_equal(status, 0);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_environment_caps_the_choice),
        cmocka_unit_test(filters_pass_what_their_buckets_allow),
        cmocka_unit_test(members_are_the_codewords_in_the_set),
        cmocka_unit_test(ranks_are_those_of_the_dense_code),
    };
    return cmocka_run_group_tests(tests, set_up, NULL);
}
