#include "codec/search/bloom/filter.h"

#include "codec/byte_masks.h"
#include "codec/search/fold.h"
#include "codec/search/traits.h"
#include "codec/token.h"

#include <endian.h>
#include <stdlib.h>
#include <string.h>

enum {
    /* Bits for each distinct gram: as many as are of use, and the fewest for each grade. */
    BITS_WANTED = 10,
    BITS_FULL = 7,
    BITS_CASED = 2,
    BITS_FOLDED = 1,

    WORDS_MAX = 4096,
    ADDRESS_BITS = 47,
    RECENT_BITS_MAX = 13, /* of the table that drops repeated grams */
    MARGIN = 8,           /* newlines before a list, for its first windows */
    TERMS_PREFETCHED = 4,
};

struct filter_memory {
    struct bloom_budget *budget; /* that it is charged to, if any */
    size_t weight;
    uint64_t words[];
};

/* What a slot holds. All that a test needs is here, so no cache miss is spent on a header. */
union filter {
    uint64_t packed;
    __extension__ struct {
        uint64_t address : ADDRESS_BITS; /* of its filter_memory, in words */
        uint64_t word_count : 13, grade : 2, is_set : 1;
        uint64_t is_empty : 1; /* with no words, it rules out everything, and otherwise nothing */
    };
};

_Static_assert(sizeof(union filter) == sizeof(bloom_slot), "a filter fills its slot");

static atomic_bool disabled;

static inline struct filter_memory *memory_of(union filter filter)
{
    /* NOLINTNEXTLINE(performance-no-int-to-ptr): the slot has no room for a whole pointer. */
    return (struct filter_memory *)((uintptr_t)filter.address * sizeof(uint64_t));
}

/* A list with MARGIN newlines before it and MASK_BYTES after. */
struct padded_list {
    struct bytes text;
    uint32_t *gram_ends; /* the offsets at which its grams end, with few repeats */
    size_t gram_count;
    size_t whole_count; /* of those, the ones whose four bytes lie in one token */
};

static inline uint64_t window_at(const uint8_t *last)
{
    uint64_t window;
    memcpy(&window, last + 1 - sizeof window, sizeof window);
    return be64toh(window);
}

static inline uint32_t gram_at(const uint8_t *last)
{
    uint32_t gram;
    memcpy(&gram, last + 1 - sizeof gram, sizeof gram);
    return gram;
}

static inline size_t recent_slot(uint32_t gram, unsigned bits)
{
    return (gram * 0x9e3779b1U >> (32 - RECENT_BITS_MAX)) & ((1U << bits) - 1);
}

/* Most grams of a list are repeats. Each stride is looked up whole before its new grams are noted,
 * so that the loads need not wait for stores. */
static void list_grams(struct padded_list *list)
{
    const uint8_t *text = list->text.data;
    uint32_t recent[1 << RECENT_BITS_MAX], *out = list->gram_ends;
    unsigned bits = 6;
    while (bits < RECENT_BITS_MAX && (size_t)1 << bits < list->text.size)
        bits++;
    memset(recent, '\n', sizeof *recent << bits);
    for (uint32_t start = 0; start < list->text.size; start += MASK_BYTES) {
        const uint8_t *at = text + start;
        uint8_t repeated[MASK_BYTES];
#pragma GCC unroll 16
        for (size_t i = 0; i < MASK_BYTES; i++)
            repeated[i] = recent[recent_slot(gram_at(at + i), bits)] == gram_at(at + i);
        uint64_t fresh = mask_equal(repeated, 0);
        list->whole_count +=
            mask_count(fresh & ~(mask_equal(at - 1, '\n') | mask_equal(at - 2, '\n')));
        for (; fresh; fresh &= fresh - 1) {
            uint32_t end = *out++ = start + (uint32_t)__builtin_ctzll(fresh);
            recent[recent_slot(gram_at(text + end), bits)] = gram_at(text + end);
        }
    }
    list->gram_count = (size_t)(out - list->gram_ends);
}

/* Marks leave out the case of ASCII letters only, so other text is listed folded as well. */
static bool make_listing(struct bytes text, bool is_ascii, struct buffer *scratch,
                         struct padded_list *list)
{
    size_t size = is_ascii ? text.size : 2 * text.size, most = size + MASK_BYTES;
    buffer_clear(scratch);
    void *room = buffer_reserve(scratch, most * sizeof(uint32_t) + MARGIN + size + MASK_BYTES);
    if (!room)
        return false;
    uint8_t *copy = (uint8_t *)((uint32_t *)room + most) + MARGIN;
    memset(copy - MARGIN, '\n', MARGIN);
    memcpy(copy, text.data, text.size);
    if (!is_ascii)
        term_fold_tokens(text, copy + text.size);
    memset(copy + size, '\n', MASK_BYTES);
    *list = (struct padded_list){.text = {copy, size}, .gram_ends = room};
    list_grams(list);
    return true;
}

static inline void set_mark(uint64_t *words, uint32_t word_count, struct gram_mark mark, int wanted)
{
    words[gram_word(mark.hash, word_count)] |= mark.bits & -(uint64_t)wanted;
}

static void mark_tokens(uint64_t *words, uint32_t word_count, struct bytes text)
{
    size_t start = 0;
    for (size_t at = 0; at < text.size; at += MASK_BYTES) {
        uint64_t ends = mask_equal(text.data + at, '\n') & mask_first(text.size - at);
        for (; ends; ends &= ends - 1) {
            size_t end = at + (size_t)__builtin_ctzll(ends);
            set_mark(words, word_count, gram_mark_token(window_at(text.data + end), end - start),
                     true);
            start = end + 1;
        }
    }
}

static void mark_short_grams(uint64_t *words, uint32_t word_count, const struct padded_list *list)
{
    uint8_t seen[256] = {0};
    for (size_t i = 0; i < list->gram_count; i++) {
        uint64_t window = window_at(list->text.data + list->gram_ends[i]);
        set_mark(words, word_count, gram_mark_three(window), gram_is_whole(window, 3));
        seen[(uint8_t)gram_without_case(window)] = 1;
    }
    for (unsigned first = 0; first < sizeof seen; first += MASK_BYTES)
        for (uint64_t mask = mask_equal(seen + first, 1); mask; mask &= mask - 1)
            set_mark(words, word_count,
                     gram_mark_byte((uint8_t)(first + (unsigned)__builtin_ctzll(mask))), true);
}

static void fill(union filter filter, const struct padded_list *list)
{
    uint64_t *words = memory_of(filter)->words;
    for (size_t i = 0; i < list->gram_count; i++) {
        uint64_t window = window_at(list->text.data + list->gram_ends[i]);
        set_mark(words, filter.word_count, gram_mark_four(window, filter.grade),
                 gram_is_whole(window, 4));
    }
    if (filter.grade == GRADE_FULL) {
        mark_short_grams(words, filter.word_count, list);
        mark_tokens(words, filter.word_count, list->text);
    }
}

/* Whether grep -w sees an edge inside some word, which happens if the C library's idea of letters
 * is not the format's. Grams know only the edges of tokens. */
static bool has_inner_edges(struct bytes text)
{
    for (size_t at = 0; at < text.size;) {
        if (text.size - at >= MASK_BYTES && !mask_between(text.data + at, 0xc0, 0xff)) {
            at += MASK_BYTES;
            continue;
        }
        uint32_t code_point;
        at += character_decode(text.data + at, text.size - at, &code_point);
        if (code_point >= 0x80 && code_point < CHARACTER_STRAY && !word_character(code_point) &&
            token_class_of(code_point) == TOKEN_WORD)
            return true;
    }
    return false;
}

/* A list gets its share of what is left of the budget, among the lists that have no filter yet. If
 * that cannot give every list a filter that is of use, it gives some lists one. */
static size_t words_allowed(const struct bloom_budget *budget, size_t weight, size_t gram_count)
{
    uint64_t bits = UINT64_MAX;
    if (budget) {
        uint64_t expected = budget->expected, covered = budget->covered, used = budget->used;
        if (expected > covered && used <= BLOOM_BUDGET)
            bits = 8 * (BLOOM_BUDGET - used) * weight / (expected - covered);
    }
    if (bits > BITS_WANTED * gram_count)
        bits = BITS_WANTED * gram_count + 64; /* the bytes of a short list count too */
    if (bits < BITS_FOLDED * gram_count)
        bits = BITS_FOLDED * gram_count;
    return bits / 64 < WORDS_MAX ? (size_t)bits / 64 + 1 : WORDS_MAX;
}

static void drop_filter(union filter filter)
{
    struct filter_memory *memory = memory_of(filter);
    if (memory && memory->budget) {
        memory->budget->used -= filter.word_count * sizeof *memory->words;
        memory->budget->covered -= memory->weight;
    }
    free(memory);
}

/* Not set if memory is short. */
static union filter make_filter(struct bloom_budget *budget, struct bytes tokens, size_t weight,
                                struct buffer *scratch)
{
    bool is_ascii = text_is_ascii(tokens);
    if (tokens.size == 0 || (!is_ascii && has_inner_edges(tokens)))
        return (union filter){.is_set = 1, .is_empty = tokens.size == 0};
    struct padded_list list;
    if ((budget && budget->used > BLOOM_BUDGET - WORDS_MAX * sizeof(uint64_t)) ||
        !make_listing(tokens, is_ascii, scratch, &list))
        return (union filter){0};
    size_t words = words_allowed(budget, weight, list.whole_count);
    struct filter_memory *memory = calloc(1, sizeof *memory + words * sizeof *memory->words);
    uint64_t address = (uintptr_t)memory / sizeof(uint64_t);
    if (!memory || address >> ADDRESS_BITS) {
        free(memory);
        return (union filter){0};
    }
    *memory = (struct filter_memory){budget, weight};
    if (budget) {
        budget->used += words * sizeof *memory->words;
        budget->covered += weight;
    }
    union filter filter = {.address = address & ((1ULL << ADDRESS_BITS) - 1),
                           .word_count = words & 0x1fff,
                           .grade = 64 * words >= BITS_FULL * list.whole_count    ? GRADE_FULL
                                    : 64 * words >= BITS_CASED * list.whole_count ? GRADE_CASED
                                                                                  : GRADE_FOLDED,
                           .is_set = 1};
    fill(filter, &list);
    return filter;
}

void bloom_filter_attach(bloom_slot *slot, struct bloom_budget *budget, struct bytes tokens,
                         size_t weight, struct buffer *scratch)
{
    uint64_t none = atomic_load_explicit(slot, memory_order_relaxed);
    if ((union filter){none}.is_set || disabled)
        return;
    union filter filter = make_filter(budget, tokens, weight, scratch);
    if (!atomic_compare_exchange_strong(slot, &none, filter.packed))
        drop_filter(filter);
}

/* The note is a grade, in a filter that is not set. */
bool bloom_filter_was_wanted(bloom_slot *slot)
{
    uint64_t none = 0;
    union filter note = {0};
    note.grade = GRADE_FULL;
    return !disabled && !atomic_compare_exchange_strong(slot, &none, note.packed);
}

void bloom_filter_detach(bloom_slot *slot)
{
    drop_filter((union filter){atomic_exchange(slot, 0)});
}

void bloom_filter_prefetch(const bloom_slot *slot, const struct bloom_query *query)
{
    union filter filter = {atomic_load_explicit(slot, memory_order_acquire)};
    if (!query || !filter.word_count)
        return;
    const uint64_t *words = memory_of(filter)->words;
    for (size_t term = 0; term < query->term_count && term < TERMS_PREFETCHED; term++) {
        const struct gram_mark *marks = query->terms[term][filter.grade].marks;
        for (size_t i = 0; i < GRAMS_TESTED_TOGETHER; i++)
            __builtin_prefetch(&words[gram_word(marks[i].hash, filter.word_count)]);
    }
}

static bool may_hold(const uint64_t *words, uint32_t word_count, const struct term_marks *term)
{
    /* The first few are tested together, since a branch on each would be a coin toss. */
    uint64_t missing = 0;
    for (size_t i = 0; i < GRAMS_TESTED_TOGETHER || (!missing && i < term->count); i++)
        missing |= term->marks[i].bits & ~words[gram_word(term->marks[i].hash, word_count)];
    return !missing;
}

bool bloom_filter_rules_out(const bloom_slot *slot, const struct bloom_query *query)
{
    union filter filter = {atomic_load_explicit(slot, memory_order_acquire)};
    if (!query || !filter.word_count)
        return filter.is_empty;
    const uint64_t *words = memory_of(filter)->words;
    for (size_t term = 0; term < query->term_count; term++)
        if (may_hold(words, filter.word_count, &query->terms[term][filter.grade]))
            return false;
    return true;
}

void bloom_filters_disable(void)
{
    disabled = true;
}
