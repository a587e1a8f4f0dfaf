#include "codec/search/spellings.h"

#include "codec/search/normal.h"
#include "codec/search/source.h"
#include "codec/search/traits.h"

#include <pthread.h>
#include <stdlib.h>
#include <utf8proc.h>

enum {
    PARTS_MAX = 4,         /* of a decomposed character, and of a cluster that is spelled */
    COMPOSITES_MAX = 4096, /* Unicode 15 has 2,061 besides Hangul */
    COMPOSITES_END = 0x2fa1e,
    CANDIDATES_MAX = 64,
    SPELLINGS_LISTED_MAX = 32,
};

/* A character and its canonical decomposition, padded with zeros. */
struct composite {
    uint32_t parts[PARTS_MAX];
    uint32_t character;
};

/* In order of their first parts. Written once, under `once`. */
static struct {
    pthread_once_t once;
    struct composite all[COMPOSITES_MAX];
    size_t count;
} composites = {.once = PTHREAD_ONCE_INIT};

/* False if there are too many parts. */
static bool decompose(struct bytes text, uint32_t parts[PARTS_MAX])
{
    int32_t all[CLUSTER_NORMAL_MAX];
    size_t count = cluster_decompose(text, all);
    for (size_t i = 0; i < PARTS_MAX; i++)
        parts[i] = i < count ? (uint32_t)all[i] : 0;
    return count > 0 && count <= PARTS_MAX;
}

static struct composite composite_of(uint32_t character)
{
    uint8_t text[CHARACTER_SIZE_MAX];
    struct composite composite = {.character = character};
    decompose((struct bytes){text, character_encode(character, text)}, composite.parts);
    return composite;
}

static void list_composites(void)
{
    for (int32_t character = 0xc0; character < COMPOSITES_END; character++) {
        const utf8proc_property_t *property = utf8proc_get_property(character);
        if (property->decomp_seqindex != UINT16_MAX && !property->decomp_type &&
            composites.count < COMPOSITES_MAX)
            composites.all[composites.count++] = composite_of((uint32_t)character);
    }
    qsort(composites.all, composites.count, sizeof *composites.all, compare_u32);
}

/* The search for the spellings of one cluster. */
struct speller {
    uint32_t parts[PARTS_MAX];
    struct composite candidates[CANDIDATES_MAX]; /* the characters that are made of its parts */
    size_t count;
    uint8_t text[PARTS_MAX * CHARACTER_SIZE_MAX];
    struct buffer *out;
};

/* Takes a character's parts from the set `left`. -1 if they are not there. */
static int take_parts(const struct speller *speller, const struct composite *composite, int left)
{
    for (size_t i = 0; i < PARTS_MAX && composite->parts[i] && left >= 0; i++) {
        size_t at = 0;
        while (at < PARTS_MAX && !(left >> at & 1 && speller->parts[at] == composite->parts[i]))
            at++;
        left = at < PARTS_MAX ? left & ~(1 << at) : -1;
    }
    return left;
}

static void offer(struct speller *speller, struct composite composite)
{
    for (size_t i = 0; i < speller->count; i++)
        if (speller->candidates[i].character == composite.character)
            return;
    if (take_parts(speller, &composite, (1 << PARTS_MAX) - 1) >= 0 &&
        speller->count < CANDIDATES_MAX)
        speller->candidates[speller->count++] = composite;
}

static void offer_composites(struct speller *speller, uint32_t first_part)
{
    const struct composite *all = composites.all, *end = all + composites.count;
    const struct composite *at =
        bsearch(&first_part, all, composites.count, sizeof *all, compare_u32);
    while (at && at > all && at[-1].parts[0] == first_part)
        at--;
    for (; at && at < end && at->parts[0] == first_part; at++)
        offer(speller, *at);
}

/* Tries every order of characters that uses up the parts, and keeps those that decompose rightly.
 */
static void spell(struct speller *speller, int left, size_t size)
{
    uint32_t parts[PARTS_MAX];
    if (!left && decompose((struct bytes){speller->text, size}, parts) &&
        memcmp(parts, speller->parts, sizeof parts) == 0) {
        buffer_put(speller->out, speller->text, size);
        buffer_put_u8(speller->out, '\n');
    }
    for (size_t i = 0; left && i < speller->count; i++) {
        int rest = take_parts(speller, &speller->candidates[i], left);
        if (rest >= 0)
            spell(speller, rest,
                  size + character_encode(speller->candidates[i].character, speller->text + size));
    }
}

/* Hangul's syllables are in no table: they come from composing the first two parts, or three. */
static bool spell_cluster(struct bytes cluster, struct buffer *out)
{
    struct speller speller = {.out = out};
    if (!decompose(cluster, speller.parts))
        return false;
    pthread_once(&composites.once, list_composites);
    size_t count = 0;
    for (; count < PARTS_MAX && speller.parts[count]; count++) {
        int32_t composed[PARTS_MAX];
        memcpy(composed, speller.parts, sizeof composed);
        utf8proc_normalize_utf32(composed, (utf8proc_ssize_t)count + 1, UTF8PROC_COMPOSE);
        offer(&speller, composite_of((uint32_t)composed[0]));
        offer(&speller, composite_of(speller.parts[count]));
        offer_composites(&speller, speller.parts[count]);
    }
    spell(&speller, (1 << count) - 1, 0);
    return true;
}

static bool equal_in_any_case(struct bytes a, struct bytes b)
{
    struct pattern_source left = {a, 0}, right = {b, 0};
    while (!source_ended(&left) && !source_ended(&right))
        if (fold_code_point(source_take(&left)) != fold_code_point(source_take(&right)))
            return false;
    return source_ended(&left) && source_ended(&right);
}

static void add_new(struct bytes spellings, bool fold_case, struct buffer *out)
{
    for (struct bytes spelling; source_next_line(&spellings, &spelling);) {
        bool known = false;
        for (struct bytes rest = buffer_bytes(out), other;
             !known && source_next_line(&rest, &other);)
            known = fold_case ? equal_in_any_case(spelling, other) : bytes_equal(spelling, other);
        if (!known)
            buffer_put(out, spelling.data, spelling.size + 1);
    }
}

/* Replaces `out`. The Kelvin sign is the only other spelling of an ASCII letter. */
static bool spell_in_any_case(struct bytes cluster, bool fold_case, struct buffer *out)
{
    buffer_clear(out);
    if (cluster.size == 1) {
        buffer_printf(out, "%c\n%s", cluster.data[0],
                      cluster.data[0] == 'K' && !fold_case ? "\u212a\n" : "");
        return true;
    }
    uint32_t variants[FOLD_VARIANTS_MAX];
    size_t first_size = character_decode(cluster.data, cluster.size, variants);
    struct buffer found = {0};
    bool spelled = true;
    for (size_t i = fold_case ? fold_variants(variants[0], variants) : 1; spelled && i-- > 0;) {
        uint8_t text[(CLUSTER_MAX + 1) * CHARACTER_SIZE_MAX];
        size_t size = character_encode(variants[i], text), rest = cluster.size - first_size;
        memcpy(text + size, cluster.data + first_size, rest);
        spelled = spell_cluster((struct bytes){text, size + rest}, &found);
    }
    add_new(buffer_bytes(&found), fold_case, out);
    out->failed |= found.failed;
    buffer_free(&found);
    return spelled;
}

/* Where the text may go on, marks may come between a cluster's own or join its letter in one
 * character. That never hides an ASCII letter or an ideograph. */
static bool stands_at_open_end(struct bytes cluster)
{
    uint32_t character, parts[PARTS_MAX];
    return character_decode(cluster.data, cluster.size, &character) == cluster.size &&
           (character < 0x80 || ((character_properties(character) & CHARACTER_CJK) &&
                                 decompose(cluster, parts) && !parts[1]));
}

static size_t count_lines(const struct buffer *lines)
{
    size_t count = 0;
    for (size_t i = 0; i < lines->size; i++)
        count += lines->data[i] == '\n';
    return count;
}

/* Puts each of the endings after each of the texts. */
static void multiply(struct buffer *texts, struct bytes endings)
{
    struct buffer longer = {.failed = texts->failed};
    struct bytes rest = texts->size ? buffer_bytes(texts) : bytes_of_string("\n");
    for (struct bytes text; source_next_line(&rest, &text);) {
        for (struct bytes more = endings, ending; source_next_line(&more, &ending);) {
            buffer_put(&longer, text.data, text.size);
            buffer_put(&longer, ending.data, ending.size + 1);
        }
    }
    buffer_free(texts);
    *texts = longer;
}

int spellings_list(struct need_literal *literal, struct buffer *out)
{
    enum {
        CLUSTERS_MAX = 64
    };
    struct bytes text = literal->text;
    struct buffer endings = {0};
    size_t at = 0, count = 1;
    for (size_t clusters = 0; at < text.size && clusters < CLUSTERS_MAX; clusters++) {
        size_t end = cluster_end(text, at), next = at;
        struct bytes cluster = {text.data + at, end - at};
        bool usable = !(character_take(text, &next) & CHARACTER_COMBINES) &&
                      (end < text.size || literal->bounded_right || stands_at_open_end(cluster)) &&
                      spell_in_any_case(cluster, literal->fold_case, &endings) &&
                      count * count_lines(&endings) <= SPELLINGS_LISTED_MAX;
        out->failed |= endings.failed;
        if (!usable && out->size)
            break;
        if (usable) {
            count *= count_lines(&endings);
            multiply(out, buffer_bytes(&endings));
        }
        literal->bounded_left &= usable;
        at = end;
    }
    literal->bounded_right &= at == text.size;
    buffer_free(&endings);
    return buffer_status(out);
}

static void put_cluster(struct bytes cluster, bool composed, struct buffer *out)
{
    int32_t form[CLUSTER_NORMAL_MAX];
    size_t count =
        composed ? cluster_normalize(cluster, false, form) : cluster_decompose(cluster, form);
    if (!count)
        buffer_put(out, cluster.data, cluster.size);
    for (size_t i = 0; i < count; i++) {
        uint8_t encoded[CHARACTER_SIZE_MAX];
        buffer_put(out, encoded, character_encode((uint32_t)form[i], encoded));
    }
}

void spellings_put_form(struct bytes text, bool composed, struct buffer *out)
{
    for (size_t at = 0, end; at < text.size; at = end) {
        end = cluster_end(text, at);
        put_cluster((struct bytes){text.data + at, end - at}, composed, out);
    }
}

static bool is_typed_as(struct bytes cluster, const int32_t *form, size_t count)
{
    struct pattern_source typed = {.text = cluster};
    for (size_t i = 0; i < count; i++)
        if (source_ended(&typed) || source_take(&typed) != (uint32_t)form[i])
            return false;
    return source_ended(&typed);
}

/* A character that is the same in both forms is left alone, though a sign such as Kelvin's or a
 * compatibility ideograph may decompose to it: that would slow many searches for the sake of few.
 */
static bool cluster_varies(struct bytes cluster)
{
    int32_t form[CLUSTER_NORMAL_MAX];
    size_t count = cluster.size > 1 ? cluster_decompose(cluster, form) : 0;
    return count && (!is_typed_as(cluster, form, count) ||
                     !is_typed_as(cluster, form, cluster_normalize(cluster, false, form)));
}

bool spellings_vary(struct bytes text)
{
    for (size_t at = text_is_ascii(text) ? text.size : 0, end; at < text.size; at = end) {
        end = cluster_end(text, at);
        if (cluster_varies((struct bytes){text.data + at, end - at}))
            return true;
    }
    return false;
}

bool spellings_of_cluster(struct bytes cluster, struct buffer *out)
{
    if (!cluster_varies(cluster))
        return false;
    struct buffer found = {0};
    buffer_clear(out);
    buffer_put(out, cluster.data, cluster.size);
    buffer_put_u8(out, '\n');
    for (int composed = spell_cluster(cluster, &found) ? 2 : 0; composed < 2; composed++) {
        put_cluster(cluster, composed, &found);
        buffer_put_u8(&found, '\n');
    }
    add_new(buffer_bytes(&found), false, out);
    out->failed |= found.failed;
    buffer_free(&found);
    return !out->failed;
}
