#include "codec/search/words/near.h"

struct matching {
    uint64_t taken;                    /* the elements that have a word */
    uint64_t holder[WORDS_PHRASE_MAX]; /* for each of them, that word's mask */
};

/* Gives a word an element, moving other words along an augmenting path if it must. */
static bool assign(struct matching *matching, uint64_t mask, uint64_t *visited)
{
    uint64_t vacant = mask & ~matching->taken;
    if (vacant) {
        matching->taken |= vacant & -vacant;
        matching->holder[__builtin_ctzll(vacant)] = mask;
        return true;
    }
    uint64_t untried = mask & ~*visited;
    *visited |= untried;
    for (; untried; untried &= untried - 1) {
        uint64_t *holder = &matching->holder[__builtin_ctzll(untried)];
        if (assign(matching, *holder, visited)) {
            *holder = mask;
            return true;
        }
    }
    return false;
}

void near_add(struct near *near, uint64_t number, uint64_t mask, uint64_t least)
{
    struct matching matching = {0};
    struct near_word word = {number, mask};
    size_t kept = 0;
    for (size_t next = 0; word.number >= least; next++) {
        /* Read the next one first: its place may be taken now. */
        struct near_word following = next < near->count ? near->basis[next] : word;
        uint64_t visited = 0;
        if (assign(&matching, word.mask, &visited))
            near->basis[kept++] = word;
        if (next == near->count)
            break;
        word = following;
    }
    near->count = kept;
}

/* The basis is greedy, so its words from any number on are a basis of all words from there. */
size_t near_covered(const struct near *near, uint64_t least)
{
    size_t count = 0;
    while (count < near->count && near->basis[count].number >= least)
        count++;
    return count;
}
