/* The examples are from Brisaboa, Fariña, Navarro and Paramá, "Lightweight natural language text
 * compression", Information Retrieval 10 (2007). */
#include "codec/dense.h"

#include "tests/support/random.h"
#include "tests/support/testing.h"

#include <string.h>

static void the_papers_example_3_has_its_codewords(void **state)
{
    (void)state;
    static const char *const codewords[] = {"6",   "7",   "06",  "07",  "16",  "17", "26",  "27",
                                            "36",  "37",  "46",  "47",  "56",  "57", "006", "007",
                                            "016", "017", "026", "027", "036", "037"};
    struct dense_code code = {2, 6};
    for (size_t rank = 0; rank < sizeof codewords / sizeof *codewords; rank++) {
        uint8_t digits[4] = {0};
        size_t length = dense_encode(code, rank, digits);
        for (size_t i = 0; i < length; i++)
            digits[i] += '0';
        assert_string_equal((char *)digits, codewords[rank]);
    }
}

static void the_papers_table_5_has_two_minima_and_the_lower_is_chosen(void **state)
{
    (void)state;
    static uint64_t counts[5000];
    for (size_t rank = 0; rank < 5000; rank++)
        counts[rank] = rank == 0 ? 20070 : rank < 10 ? 2200 : rank < 60 ? 5 : 2;
    const uint64_t sizes[] = {85316, 83858, 83960, 83950, 85879};
    for (uint32_t s = 7; s <= 11; s++)
        assert_int_equal(dense_text_size((struct dense_code){s, 16 - s}, counts, 5000),
                         sizes[s - 7]);
    assert_int_equal(dense_best(16, counts, 5000, 0).s, 8);
}

static void the_best_code_leaves_the_room_asked_for(void **state)
{
    (void)state;
    uint64_t counts[300];
    for (size_t rank = 0; rank < 300; rank++)
        counts[rank] = 1;
    assert_int_equal(dense_best(256, counts, 300, 0).s, 255);
    assert_int_equal(dense_best(256, counts, 300, 1490080).s, 160);
    assert_int_equal(dense_best(256, counts, 300, 1490081).s, 159);
    assert_int_equal(dense_best(256, counts, 300, UINT32_MAX).s, 85);
    assert_int_equal(dense_capacity((struct dense_code){128, 128}, 3), 2113664);
    assert_int_equal(dense_capacity((struct dense_code){128, 128}, 30), UINT64_MAX);
}

static void every_way_of_reading_a_codeword_gives_its_rank(void **state)
{
    (void)state;
    struct random random = random_seeded(1);
    for (int round = 0; round < 100000; round++) {
        uint32_t s = 1 + (uint32_t)random_below(&random, 255);
        struct dense_code code = {s, 256 - s};
        uint64_t rank = random_below(&random, dense_capacity(code, 1 + (unsigned)round % 3));
        uint8_t bytes[2 + DENSE_CODEWORD_MAX] = {(uint8_t)random_next(&random), 255};
        size_t length = dense_encode(code, rank, bytes + 2);
        uint64_t decoded;
        assert_int_equal(dense_decode(code, bytes + 2, length, &decoded), length);
        assert_int_equal(decoded, rank);
        assert_int_equal(dense_decode(code, bytes + 2, length - 1, &decoded), 0);
        assert_int_equal(dense_short_length(code, (uint32_t)rank), length);
        assert_int_equal(dense_rank(code, bytes[length - 1], bytes[length], bytes[length + 1]),
                         rank);
    }
}

static void the_size_of_a_text_is_the_sum_of_its_codewords(void **state)
{
    (void)state;
    static uint64_t counts[30000];
    struct random random = random_seeded(2);
    for (int round = 0; round < 40; round++) {
        uint32_t s = 1 + (uint32_t)random_below(&random, 255);
        struct dense_code code = {s, 256 - s};
        size_t rank_count = random_below(&random, round % 2 ? 30000 : 1100);
        uint64_t size = 0;
        for (size_t rank = 0; rank < rank_count; rank++) {
            counts[rank] = random_below(&random, 1000);
            size += counts[rank] * dense_length(code, rank);
        }
        assert_int_equal(dense_text_size(code, counts, rank_count), size);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_papers_example_3_has_its_codewords),
        cmocka_unit_test(the_papers_table_5_has_two_minima_and_the_lower_is_chosen),
        cmocka_unit_test(the_best_code_leaves_the_room_asked_for),
        cmocka_unit_test(every_way_of_reading_a_codeword_gives_its_rank),
        cmocka_unit_test(the_size_of_a_text_is_the_sum_of_its_codewords),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
