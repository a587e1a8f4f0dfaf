#include "codec/search/words/stopwords.h"

/* Articles, the commonest prepositions, conjunctions and pronouns, and the forms of be, have and
 * do. Negations are left out: skipping one would turn a phrase into its opposite. */
static const char english[] =
    "a am an and are as at be been being but by did do does for from had has have he her him his "
    "i if in into is it its me my of on or our she so than that the their them then there these "
    "they this those to us was we were which who will with would you your";

struct bytes stopwords_english(void)
{
    return (struct bytes){(const uint8_t *)english, sizeof english - 1};
}
